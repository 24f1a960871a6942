__device__ size_t thread() { return blockIdx.x * (size_t)blockDim.x + threadIdx.x; }

extern "C" __global__ void scale(const int* x, int gain, int* out, size_t n) {
    if (thread() < n) out[thread()] = x[thread()] * gain;
}

extern "C" __global__ void add(const int* a, const int* b, int* out, size_t n) {
    if (thread() < n) out[thread()] = a[thread()] + b[thread()];
}

extern "C" __global__ void split(const int* x, int* low, int* high, size_t n) {
    if (thread() < n) {
        low[thread()] = x[thread()] & 15;
        high[thread()] = x[thread()] >> 4;
    }
}

extern "C" __global__ void sum(const int* x, int* total, size_t n) {
    extern __shared__ int partial[];
    int own = 0;
    for (size_t i = threadIdx.x; i < n; i += blockDim.x) own += x[i];
    partial[threadIdx.x] = own;
    __syncthreads();
    if (threadIdx.x == 0) {
        for (unsigned i = 1; i < blockDim.x; i++) own += partial[i];
        *total = own;
    }
}

extern "C" __global__ void refuse_negative(const int* x, unsigned* failure, size_t n) {
    if (thread() < n && x[thread()] < 0) atomicMax(failure, (unsigned)-x[thread()]);
}

extern "C" __global__ void below(int value, int limit, bool* result) { *result = value < limit; }

extern "C" __global__ void positive(int value, int* result, bool* found) {
    *found = value > 0;
    if (value > 0) *result = value;
}

extern "C" __global__ void first_below(const int* x, int limit, bool* result) { *result = *x < limit; }

extern "C" __global__ void stamp(int old, int* count, int* out, size_t n) {
    if (thread() < n) out[thread()] = old;
    if (thread() == 0) *count = old + 1;
}
