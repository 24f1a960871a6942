// Each block counts in shared memory if the bins fit, so that few atomics reach global memory.
constexpr u32 SHARED_BINS = 4096;

KERNEL histogram(const T* x, size_t n, f64 low, f64 high, u32* counts, u32 bins) {
    __shared__ u32 own[SHARED_BINS];
    u32 own_bins = bins <= SHARED_BINS ? bins : 0;
    for (u32 bin = threadIdx.x; bin < own_bins; bin += THREADS) own[bin] = 0;
    __syncthreads();
    for (size_t i = thread_index(); i < n; i += gridDim.x * (size_t)THREADS) {
        f64 value = x[i];
        if (!(value >= low && value < high)) continue;
        f64 place = (value - low) * bins / (high - low);
        u32 bin = place < bins ? (u32)place : bins - 1;
        if (own_bins) atomicAdd(&own[bin], 1);
        else atomicAdd(&counts[bin], 1);
    }
    __syncthreads();
    for (u32 bin = threadIdx.x; bin < own_bins; bin += THREADS) {
        if (own[bin]) atomicAdd(&counts[bin], own[bin]);
    }
}
