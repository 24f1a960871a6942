KERNEL largest_error(const f32* a, const f32* b, size_t n, f64* out) {
    auto error = [&](size_t i) {
        if (__float_as_uint(a[i]) == __float_as_uint(b[i])) return 0.0;
        f64 distance = fabs((f64)a[i] - (f64)b[i]);
        return distance == distance ? distance : __longlong_as_double(0x7ff0000000000000ll);
    };
    reduce_tile(n, 0.0, out, error, [](f64 a, f64 b) { return b > a ? b : a; });
}
