// Prefix sums along the middle axis of `x[outer][len][inner]`. Each line is cut into `pieces`, and
// `ends[outer][pieces][inner]` holds first their totals, then the prefix sums of those.
// `count` is the number of pieces in all. `out` may be `x`.

// Matches scan.rs.
constexpr u32 STRIP = 32;

struct Piece {
    size_t index, first, length;
    bool follows;

    __device__ Piece(size_t index, size_t size, size_t inner, size_t len) : index(index) {
        size_t pieces = div_ceil(len, size), line = index / inner, start = line % pieces * size;
        first = (line / pieces * len + start) * inner + index % inner;
        length = min(size, len - start);
        follows = start > 0;
    }
};

// Rows, where `inner` is 1: a warp walks along each piece.

KERNEL row_totals(const T* x, size_t inner, size_t len, size_t count, T* ends) {
    if (warp_index() >= count) return;
    Piece piece(warp_index(), SEGMENT, 1, len);
    T total = 0;
    for (u32 k = lane(); k < piece.length; k += 32) total += x[piece.first + k];
    for (u32 d = 16; d > 0; d /= 2) total += __shfl_down_sync(ALL_LANES, total, d);
    if (lane() == 0) ends[piece.index] = total;
}

KERNEL row_scan(const T* x, size_t inner, size_t len, size_t count, const T* ends, u32 exclusive, T* out) {
    if (warp_index() >= count) return;
    Piece piece(warp_index(), SEGMENT, 1, len);
    T carry = piece.follows ? ends[piece.index - 1] : 0;
    for (u32 row = 0; row < piece.length; row += 32) {
        u32 k = row + lane();
        T own = k < piece.length ? x[piece.first + k] : 0, sum = own;
        for (u32 d = 1; d < 32; d *= 2) {
            T below = __shfl_up_sync(ALL_LANES, sum, d);
            if (lane() >= d) sum += below;
        }
        sum += carry;
        if (k < piece.length) out[piece.first + k] = exclusive ? sum - own : sum;
        carry = __shfl_sync(ALL_LANES, sum, 31);
    }
}

// Columns: a thread walks down each piece, so neighbouring threads touch neighbouring elements.

KERNEL column_totals(const T* x, size_t inner, size_t len, size_t count, T* ends) {
    if (thread_index() >= count) return;
    Piece piece(thread_index(), STRIP, inner, len);
    T total = 0;
    for (u32 k = 0; k < piece.length; k++) total += x[piece.first + k * inner];
    ends[piece.index] = total;
}

KERNEL column_scan(const T* x, size_t inner, size_t len, size_t count, const T* ends, u32 exclusive, T* out) {
    if (thread_index() >= count) return;
    Piece piece(thread_index(), STRIP, inner, len);
    T sum = piece.follows ? ends[piece.index - inner] : 0;
    for (u32 k = 0; k < piece.length; k++) {
        T own = x[piece.first + k * inner];
        sum += own;
        out[piece.first + k * inner] = exclusive ? sum - own : sum;
    }
}
