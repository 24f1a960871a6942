// The same arithmetic as `Grid` in quantiser.rs.
struct Grid {
    f64 bound, step, per_unit;

    __device__ Grid(f64 bound)
        : bound(bound), step(bound > 0 ? 2 * fmin(bound, 1e300) : 0), per_unit(1 / step) {}

    __device__ f32 value(i32 code) const { return (f32)(code * step); }

    // Whether `code` stands for `x` within the bound.
    __device__ bool encode(f32 x, i32& code) const {
        f64 nearest = rint(x * per_unit);
        bool fits = fabs(nearest) <= 2147483647.0;
        code = fits ? (i32)nearest : 0;
        return fits && fabs((f64)value(code) - (f64)x) <= bound;
    }
};

KERNEL quantise(const f32* x, size_t n, f64 bound, i32* codes, u32* counts) {
    Grid grid(bound);
    count_segment(n, counts, [&](size_t i) { return !grid.encode(x[i], codes[i]); });
}

KERNEL gather_outliers(const i32* bits, size_t n, f64 bound, const u32* ends, u32* positions, i32* exact,
                       size_t capacity) {
    // Most segments have none.
    size_t segment = warp_index();
    if (segment * SEGMENT >= n || ends[segment] == (segment > 0 ? ends[segment - 1] : 0)) return;
    Grid grid(bound);
    auto is_outlier = [&](size_t i) {
        i32 code;
        return !grid.encode(__int_as_float(bits[i]), code);
    };
    place_segment(n, ends, is_outlier, [&](size_t i, u32 votes, u32 slot) {
        if (votes & 1 && slot < capacity) positions[slot] = i, exact[slot] = bits[i];
    });
}

KERNEL dequantise(const i32* codes, f64 bound, f32* out, size_t n) {
    size_t i = thread_index();
    if (i < n) out[i] = Grid(bound).value(codes[i]);
}

KERNEL check_outliers(const u32* positions, u32 len, size_t capacity, size_t n, u32* failure) {
    size_t k = thread_index();
    bool damaged = len > capacity;
    if (!damaged && k < len) damaged = positions[k] >= n || (k > 0 && positions[k] <= positions[k - 1]);
    if (damaged) atomicMax(failure, DAMAGED);
}

// Once checked, the positions are in range and no two threads write the same element.
KERNEL scatter_outliers(const u32* positions, const i32* exact, u32 len, const u32* failure, i32* out) {
    size_t k = thread_index();
    if (k < len && !*failure) out[positions[k]] = exact[k];
}

// The least finite value of each tile, times `sign`.
KERNEL least_finite(const f32* x, size_t n, f32 sign, f32* out) {
    f32 none = __uint_as_float(0x7f800000);
    reduce_tile(n, none, out, [&](size_t i) { return fabsf(x[i]) < none ? sign * x[i] : none; },
                [](f32 a, f32 b) { return b < a ? b : a; });
}

KERNEL relative_bound(const f32* least, f64 fraction, f64* out) {
    f64 range = -(f64)least[1] - (f64)least[0];
    *out = range > 0 && fraction > 0 ? range * fraction : 0;
}
