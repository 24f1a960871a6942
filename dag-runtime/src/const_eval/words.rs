//! Tables of numbers, which the macro writes as byte strings.
//!
//! A literal for each number is slow to build in a large graph.

/// The number at `index` in a table of little-endian `u32`.
pub(crate) const fn word(table: &[u8], index: usize) -> usize {
    let at = 4 * index;
    u32::from_le_bytes([table[at], table[at + 1], table[at + 2], table[at + 3]]) as usize
}

/// All the numbers in a table of little-endian `u32`.
#[must_use]
pub const fn words<const N: usize>(table: &[u8]) -> [u32; N] {
    assert!(table.len() == size_of::<[u32; N]>());
    // SAFETY: the table has the array's size, and any bytes are a `u32`.
    let mut words = unsafe { table.as_ptr().cast::<[u32; N]>().read_unaligned() };
    let mut index = 0;
    while cfg!(target_endian = "big") && index < N {
        words[index] = words[index].swap_bytes();
        index += 1;
    }
    words
}

/// Builds such a table from numbers that the macro cannot compute.
#[must_use]
pub const fn table<const N: usize>(numbers: [usize; N]) -> [[u8; 4]; N] {
    let mut table = [[0; 4]; N];
    let mut index = 0;
    while index < N {
        assert!(
            numbers[index] as u64 <= u32::MAX as u64,
            "this graph has more than 4294967295 nodes, its children's included; use fewer children"
        );
        table[index] = (numbers[index] as u32).to_le_bytes();
        index += 1;
    }
    table
}

/// A table's bytes. `as_flattened` is not a `const fn` in Rust 1.85.
#[must_use]
pub const fn flatten(table: &[[u8; 4]]) -> &[u8] {
    // SAFETY: arrays have no padding.
    unsafe { core::slice::from_raw_parts(table.as_ptr().cast(), size_of_val(table)) }
}
