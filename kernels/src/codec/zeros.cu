KERNEL count_nonzero(const u8* x, size_t n, u32* counts) {
    count_segment(n, counts, [&](size_t i) { return x[i] != 0; });
}

KERNEL eliminate_zeros(const u8* x, size_t n, const u32* ends, u8* mask, u8* kept, size_t capacity) {
    place_segment(n, ends, [&](size_t i) { return x[i] != 0; }, [&](size_t i, u32 votes, u32 slot) {
        if (i % 8 == 0) mask[i / 8] = votes;
        if (votes & 1 && slot < capacity) kept[slot] = x[i];
    });
}

__device__ bool is_set(const u8* mask, size_t i) { return mask[i / 8] >> i % 8 & 1; }

KERNEL count_set(const u8* mask, size_t n, u32* counts) {
    count_segment(n, counts, [&](size_t i) { return is_set(mask, i); });
}

KERNEL check_total(const u32* total, u32 len, size_t capacity, u32* failure) {
    if (*total != len || len > capacity) *failure = DAMAGED;
}

KERNEL restore_zeros(const u8* mask, const u32* ends, const u8* kept, size_t capacity, u8* out, size_t n) {
    place_segment(n, ends, [&](size_t i) { return is_set(mask, i); }, [&](size_t i, u32 votes, u32 slot) {
        out[i] = votes & 1 && slot < capacity ? kept[slot] : 0;
    });
}
