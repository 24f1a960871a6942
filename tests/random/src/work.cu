typedef unsigned char u8;

__device__ unsigned stir(unsigned x) {
    x = (x + 1) * 0x9e3779b9u;
    return x << 13 | x >> 19;
}

// `work` of work.rs, in one thread. Each of the last three may be null.
extern "C" __global__ void work(
    unsigned salt, unsigned word, const u8* a, size_t a_bytes, const u8* b, size_t b_bytes,
    unsigned keeps, u8* p, size_t p_bytes, u8* q, size_t q_bytes,
    unsigned* result, bool* holds, unsigned* failure
) {
    for (size_t i = 0; i < p_bytes; i++) p[i] = keeps & 1 ? ~p[i] : 0x5a;
    for (size_t i = 0; i < q_bytes; i++) q[i] = keeps & 2 ? ~q[i] : 0x5a;
    unsigned hash = stir(stir(salt) ^ word);
    for (size_t i = 0; i < a_bytes; i++) hash = stir(hash ^ a[i]);
    for (size_t i = 0; i < b_bytes; i++) hash = stir(hash ^ b[i]);
    for (size_t i = 0; i < p_bytes; i++) p[i] = hash = stir(hash ^ p[i]);
    for (size_t i = 0; i < q_bytes; i++) q[i] = hash = stir(hash ^ q[i]);
    if (result) *result = hash;
    if (holds) *holds = hash % 3 != 0;
    if (failure && hash % 11 == 0) *failure = 1;
}
