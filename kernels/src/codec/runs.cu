__device__ bool starts_run(const T* x, size_t i) { return i == 0 || x[i] != x[i - 1]; }

KERNEL count_runs(const T* x, size_t n, u32* counts) {
    count_segment(n, counts, [&](size_t i) { return starts_run(x, i); });
}

// A length is the next start less its own, and two threads hold those. Each adds its part to the
// zeroed length, which needs neither an order nor a buffer of starts.
KERNEL encode_runs(const T* x, size_t n, const u32* ends, T* values, u32* lengths, size_t capacity) {
    place_segment(n, ends, [&](size_t i) { return starts_run(x, i); }, [&](size_t i, u32 votes, u32 slot) {
        u32 starts = votes & 1, run = slot + starts - 1;
        if (run >= capacity) return;
        if (starts) {
            values[run] = x[i];
            atomicAdd(&lengths[run], 0 - (u32)i);
            if (run > 0) atomicAdd(&lengths[run - 1], (u32)i);
        }
        if (i == n - 1) atomicAdd(&lengths[run], (u32)n);
    });
}

// `ends` are the prefix sums of `lengths`. One below its own length has wrapped.
KERNEL check_runs(const u32* lengths, const u32* ends, u32 len, size_t capacity, size_t n, u32* failure) {
    size_t run = thread_index();
    bool damaged = len > capacity;
    if (!damaged && run < len) damaged = ends[run] < lengths[run];
    if (!damaged && run == 0) damaged = (len > 0 ? ends[len - 1] : 0) != n;
    if (damaged) atomicMax(failure, DAMAGED);
}

// A thread for each element finds its run by bisection, so a long run is no slower than short ones.
KERNEL decode_runs(const T* values, const u32* ends, u32 len, size_t capacity, T* out, size_t n) {
    size_t i = thread_index();
    if (i >= n) return;
    u32 runs = min((size_t)len, capacity), low = 0, high = runs;
    while (low < high) {
        u32 middle = low + (high - low) / 2;
        if (ends[middle] <= i) low = middle + 1;
        else high = middle;
    }
    out[i] = low < runs ? values[low] : 0;
}
