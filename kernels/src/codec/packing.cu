KERNEL bit_width(const u32* x, size_t n, u32* out) {
    reduce_tile(n, 0u, out, [&](size_t i) { return 32u - __clz(x[i]); },
                [](u32 a, u32 b) { return max(a, b); });
}

__device__ u32 low_bits(u32 width) { return (1ull << width) - 1; }

// A block's values fill a whole number of words, which it gathers in shared memory.
// TOO_WIDE is above any overflow's code, so it wins, as on the CPU.
KERNEL pack_bits(const u32* x, size_t n, u32 width, u32* packed, size_t capacity, u32* len, u32* failure) {
    __shared__ u32 words[THREADS];
    size_t i = thread_index(), needed = div_ceil(n * min(width, 32u), 32);
    if (i == 0) {
        *len = min(needed, capacity);
        if (needed > capacity) atomicMax(failure, (u32)needed);
        if (width > 32) atomicMax(failure, TOO_WIDE);
    }
    if (width > 32) return;
    words[threadIdx.x] = 0;
    __syncthreads();
    u32 value = i < n ? x[i] : 0, word = threadIdx.x * width / 32, shift = threadIdx.x * width % 32;
    if (value > low_bits(width)) {
        atomicMax(failure, TOO_WIDE);
    } else if (value > 0) {
        atomicOr(&words[word], value << shift);
        if (shift + width > 32) atomicOr(&words[word + 1], value >> (32 - shift));
    }
    __syncthreads();
    size_t at = blockIdx.x * (size_t)(WARPS * width) + threadIdx.x;
    if (threadIdx.x < WARPS * width && at < capacity) packed[at] = words[threadIdx.x];
}

KERNEL unpack_bits(const u32* packed, size_t capacity, u32 width, u32* out, size_t n, u32* failure) {
    size_t i = thread_index();
    u32 error = width > 32 ? TOO_WIDE : div_ceil(n * width, 32) > capacity ? DAMAGED : 0;
    if (error && i == 0) *failure = error;
    if (i >= n) return;
    u32 value = 0;
    if (!error && width > 0) {
        size_t word = i * width / 32;
        u32 shift = i * width % 32, high = shift + width > 32 ? packed[word + 1] : 0;
        value = __funnelshift_r(packed[word], high, shift) & low_bits(width);
    }
    out[i] = value;
}
