__device__ bool starts_run(const T* x, size_t i) { return i == 0 || x[i] != x[i - 1]; }

KERNEL count_runs(const T* x, size_t n, u32* counts) {
    count_segment(n, counts, [&](size_t i) { return starts_run(x, i); });
}

// A run's length is the next run's start minus its own, and different threads know the two. Each
// adds its term to the zeroed length, so neither synchronisation nor a buffer of starts is needed.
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

// `ends` are the prefix sums of `lengths`. A sum that is below its run's length has overflowed.
KERNEL check_runs(const u32* lengths, const u32* ends, u32 len, size_t capacity, size_t n, u32* failure) {
    size_t run = thread_index();
    bool damaged = len > capacity;
    if (!damaged && run < len) damaged = ends[run] < lengths[run];
    if (!damaged && run == 0) damaged = (len > 0 ? ends[len - 1] : 0) != n;
    if (damaged) atomicMax(failure, DAMAGED);
}

// A thread for each element finds its run by binary search, so a long run is no slower than short
// ones.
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
