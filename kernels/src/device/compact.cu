// The length is clamped, as later nodes still run after a failure.
KERNEL settle(const u32* total, size_t capacity, u32* len, u32* failure) {
    *len = min((size_t)*total, capacity);
    if (*total > capacity) *failure = *total;
}
