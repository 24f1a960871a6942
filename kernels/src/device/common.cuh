// What every source starts with. Blocks have THREADS threads, along x.

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef signed char i8;
typedef short i16;
typedef int i32;
typedef long long i64;
typedef float f32;
typedef double f64;

#define KERNEL extern "C" __global__ void

// These match mod.rs.
constexpr u32 THREADS = 256;
constexpr u32 SEGMENT = 256;
constexpr u32 TILE = 2048;
// These match codec/error.rs.
constexpr u32 DAMAGED = 0xffffffff;
constexpr u32 TOO_WIDE = 0xfffffffe;

constexpr u32 WARPS = THREADS / 32;
constexpr u32 ALL_LANES = 0xffffffff;

__device__ inline u32 lane() { return threadIdx.x % 32; }
__device__ inline size_t thread_index() { return blockIdx.x * (size_t)THREADS + threadIdx.x; }
__device__ inline size_t warp_index() { return thread_index() / 32; }
__device__ inline size_t div_ceil(size_t a, size_t b) { return (a + b - 1) / b; }

template <class V> __device__ V plus(V a, V b) { return (V)((u64)a + (u64)b); }
__device__ inline f32 plus(f32 a, f32 b) { return a + b; }
__device__ inline f64 plus(f64 a, f64 b) { return a + b; }

// As `<`, with -0 below 0.
template <class V> __device__ bool is_below(V a, V b) { return a < b; }
__device__ inline bool is_below(f32 a, f32 b) {
    return a < b || (a == b && __float_as_uint(a) > __float_as_uint(b));
}
__device__ inline bool is_below(f64 a, f64 b) {
    return a < b || (a == b && (u64)__double_as_longlong(a) > (u64)__double_as_longlong(b));
}

// The canonical NaN, selected as an integer so that no optimiser can substitute another NaN.
template <class V> __device__ V canonical(V x) { return x; }
__device__ inline f32 canonical(f32 x) {
    u32 bits = __float_as_uint(x);
    return __uint_as_float(bits << 1 > 0xff000000u ? 0x7fc00000u : bits);
}
__device__ inline f64 canonical(f64 x) {
    u64 bits = __double_as_longlong(x);
    return __longlong_as_double(bits << 1 > 0xffe0000000000000ull ? 0x7ff8000000000000ull : bits);
}

// Folds this block's TILE of elements into out[blockIdx.x]. `sum` on the CPU follows this order.
template <class V, class Load, class Fold>
__device__ void reduce_tile(size_t n, V identity, V* out, Load load, Fold fold) {
    __shared__ V of_warp[WARPS];
    V value = identity;
    for (u32 k = threadIdx.x; k < TILE; k += THREADS) {
        size_t i = blockIdx.x * (size_t)TILE + k;
        if (i < n) value = fold(value, load(i));
    }
    for (u32 d = 16; d > 0; d /= 2) value = fold(value, (V)__shfl_down_sync(ALL_LANES, value, d));
    if (lane() == 0) of_warp[threadIdx.x / 32] = value;
    __syncthreads();
    if (threadIdx.x == 0) {
        for (u32 warp = 1; warp < WARPS; warp++) value = fold(value, of_warp[warp]);
        out[blockIdx.x] = canonical(value);
    }
}

// Stable stream compaction, one SEGMENT to a warp: count, scan the counts, then scatter.
// With no elements there is still one count.
template <class Keep>
__device__ void count_segment(size_t n, u32* counts, Keep keep) {
    size_t start = warp_index() * SEGMENT;
    if (start >= n && start > 0) return;
    u32 count = 0;
    for (size_t row = start; row < n && row < start + SEGMENT; row += 32) {
        size_t i = row + lane();
        count += __popc(__ballot_sync(ALL_LANES, i < n && keep(i)));
    }
    if (lane() == 0) counts[warp_index()] = count;
}

// Calls place(i, votes, slot) for each element. Bit k of `votes` says whether element i + k is
// kept, up to the end of the warp, and `slot` is the number kept before i.
template <class Keep, class Place>
__device__ void place_segment(size_t n, const u32* ends, Keep keep, Place place) {
    size_t start = warp_index() * SEGMENT;
    if (start >= n) return;
    u32 before = start > 0 ? ends[warp_index() - 1] : 0;
    for (size_t row = start; row < n && row < start + SEGMENT; row += 32) {
        size_t i = row + lane();
        u32 votes = __ballot_sync(ALL_LANES, i < n && keep(i));
        if (i < n) place(i, votes >> lane(), before + __popc(votes & ((1u << lane()) - 1)));
        before += __popc(votes);
    }
}
