// One pass of a reduction: each block leaves one value.

KERNEL fold_sum(const T* x, size_t n, T identity, T* out) {
    reduce_tile(n, identity, out, [&](size_t i) { return x[i]; }, [](T a, T b) { return plus(a, b); });
}

// Every comparison with a NaN is false, so it never replaces the identity.
KERNEL fold_min(const T* x, size_t n, T identity, T* out) {
    reduce_tile(n, identity, out, [&](size_t i) { return x[i]; },
                [](T a, T b) { return is_below(b, a) ? b : a; });
}

KERNEL fold_max(const T* x, size_t n, T identity, T* out) {
    reduce_tile(n, identity, out, [&](size_t i) { return x[i]; },
                [](T a, T b) { return is_below(a, b) ? b : a; });
}
