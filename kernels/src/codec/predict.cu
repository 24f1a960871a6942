KERNEL delta(const T* x, T* out, size_t n) {
    size_t i = thread_index();
    if (i < n) out[i] = x[i] - (i > 0 ? x[i - 1] : 0);
}

// Each thread takes the differences along y and z, and gets its left neighbour's by a shuffle.
KERNEL lorenzo(const T* x, size_t row, size_t plane, T* out, size_t n) {
    size_t i = thread_index(), in_plane = i % plane;
    bool has_x = in_plane % row > 0, has_y = in_plane >= row, has_z = i >= plane;
    auto across = [&](size_t at) {
        T value = x[at];
        if (has_y) value -= x[at - row];
        if (has_z) value -= x[at - plane];
        if (has_y && has_z) value += x[at - plane - row];
        return value;
    };
    T own = i < n ? across(i) : 0;
    T left = __shfl_up_sync(ALL_LANES, own, 1);
    if (i >= n) return;
    if (has_x && lane() == 0) left = across(i - 1);
    out[i] = has_x ? own - left : own;
}
