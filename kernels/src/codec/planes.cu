// A block turns 32 groups of 32 words into 128 bytes of each plane. They pass through shared
// memory so that both sides are coalesced, and a row of 33 words avoids bank conflicts.
// Planes move as bytes, since they can start at any address.

// Transposes the 32 x 32 bits that a warp holds, by swapping ever smaller blocks.
__device__ u32 transpose(u32 word) {
#pragma unroll
    for (u32 d = 16; d > 0; d /= 2) {
        u32 low = 0xffffffffu / ((1u << d) + 1), other = __shfl_xor_sync(ALL_LANES, word, d);
        word = lane() & d ? (word & ~low) | (other >> d & low) : (word & low) | (other & low) << d;
    }
    return word;
}

KERNEL bitshuffle(const u32* x, size_t n, u8* planes) {
    __shared__ u32 tile[32][33];
    for (u32 group = threadIdx.x / 32; group < 32; group += WARPS) {
        size_t i = blockIdx.x * (size_t)1024 + group * 32 + lane();
        tile[lane()][group] = transpose(i < n ? x[i] : 0);
    }
    __syncthreads();
    size_t pitch = div_ceil(n, 8), byte = threadIdx.x % 128, at = blockIdx.x * (size_t)128 + byte;
    if (at >= pitch) return;
    for (u32 plane = threadIdx.x / 128; plane < 32; plane += THREADS / 128) {
        planes[plane * pitch + at] = ((const u8*)tile[plane])[byte];
    }
}

KERNEL unbitshuffle(const u8* planes, u32* out, size_t n) {
    __shared__ u32 tile[32][33];
    size_t pitch = div_ceil(n, 8), byte = threadIdx.x % 128, at = blockIdx.x * (size_t)128 + byte;
    for (u32 plane = threadIdx.x / 128; plane < 32; plane += THREADS / 128) {
        ((u8*)tile[plane])[byte] = at < pitch ? planes[plane * pitch + at] : 0;
    }
    __syncthreads();
    for (u32 group = threadIdx.x / 32; group < 32; group += WARPS) {
        size_t i = blockIdx.x * (size_t)1024 + group * 32 + lane();
        u32 word = transpose(tile[lane()][group]);
        if (i < n) out[i] = word;
    }
}
