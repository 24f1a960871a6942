//! How a graph with no bounds checks holds its arena. [`checked`](super::checked) has the same names.

use crate::error::SizeError;
use crate::memory::{Arena, Memory, Sizes, aligned};
pub use crate::memory::{Lent, lend, lend as own};

calls_on_buffers!(super::NoChecks);

/// The arena of a graph that needs `BYTES` and owns `OWNED`.
pub type Block<const BYTES: usize, const ALIGN: usize, const OWNED: usize> = Arena<BYTES, ALIGN>;

/// The size of an arena that the graph owns.
#[must_use]
pub const fn owned(bytes: usize, _: usize) -> usize {
    bytes
}

/// The scratch that a parent lends.
#[inline(always)]
pub fn from_parent<const BYTES: usize, const ALIGN: usize>(
    scratch: Lent<'_, BYTES, ALIGN>,
) -> Lent<'_, BYTES, ALIGN> {
    scratch
}

/// # Safety
///
/// `offsets` is from a placement of this size and alignment.
#[inline(always)]
pub unsafe fn serial<'a, const BYTES: usize, const ALIGN: usize>(
    arena: Lent<'a, BYTES, ALIGN>,
    offsets: &'a [usize],
) -> Memory<'a> {
    // SAFETY: the caller's promise.
    unsafe { Memory::new(arena.into_bytes(), offsets) }
}

/// As [`serial`], for a graph with dims.
#[inline(always)]
pub fn serial_sized<'a, G, const LENGTHS: usize, const BUFFERS: usize>(
    arena: &'a mut [u8],
    sizes: &'a Sizes<G, LENGTHS, BUFFERS>,
) -> Result<Memory<'a>, SizeError> {
    sizes.memory(arena)
}

/// As [`serial`], in any slice that is large enough.
///
/// # Safety
///
/// `offsets` is from a placement of this size and alignment.
#[inline(always)]
pub unsafe fn serial_in<'a>(
    arena: &'a mut [u8],
    bytes: usize,
    align: usize,
    offsets: &'a [usize],
) -> Memory<'a> {
    // SAFETY: the caller's promise.
    unsafe { Memory::new(aligned(arena, bytes, align), offsets) }
}

/// There are no guards to use.
///
/// # Safety
///
/// Always safe. It is `unsafe` to match the function in `checked`.
#[inline(always)]
#[must_use]
pub unsafe fn guarded(memory: Memory<'_>) -> Memory<'_> {
    memory
}
