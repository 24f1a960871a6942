KERNEL zigzag(const i32* x, u32* out, size_t n) {
    size_t i = thread_index();
    if (i < n) out[i] = (u32)x[i] << 1 ^ (u32)(x[i] >> 31);
}

KERNEL unzigzag(const u32* x, u32* out, size_t n) {
    size_t i = thread_index();
    if (i < n) out[i] = x[i] >> 1 ^ (0 - (x[i] & 1));
}
