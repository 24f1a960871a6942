__device__ size_t thread() { return blockIdx.x * (size_t)blockDim.x + threadIdx.x; }

__device__ float relaxed(const float* heat, size_t side, size_t cells, size_t cell) {
    if (side == 0 || cell < side || cell + side >= cells || (cell + 1) % side < 2) return heat[cell];
    return (heat[cell - side] + heat[cell + side] + heat[cell - 1] + heat[cell + 1]) * 0.25f;
}

extern "C" __global__ void sweep(const float* heat, size_t side, size_t cells, float* out) {
    size_t cell = thread();
    if (cell < cells) out[cell] = relaxed(heat, side, cells, cell);
}

extern "C" __global__ void clear(bool* result) { *result = false; }

// Every thread that writes, writes the same value.
extern "C" __global__ void unsettled(
    const float* heat, size_t side, size_t cells, float tolerance, bool* result
) {
    size_t cell = thread();
    if (cell < cells && fabsf(relaxed(heat, side, cells, cell) - heat[cell]) > tolerance) *result = true;
}

extern "C" __global__ void count(unsigned* passes) { ++*passes; }
