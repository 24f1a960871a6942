//! Arenas on the heap.

use alloc::boxed::Box;

use crate::error::SizeError;

/// A zeroed arena, built directly on the heap.
#[must_use]
pub fn heap_arena<A: bytemuck::Zeroable>() -> Box<A> {
    bytemuck::zeroed_box()
}

/// Zeroed bytes, enough for `bytes` at a multiple of `align` wherever the allocator puts them.
pub fn heap_bytes(bytes: usize, align: usize) -> Result<Box<[u8]>, SizeError> {
    bytemuck::try_zeroed_slice_box(bytes.saturating_add(align - 1))
        .map_err(|()| SizeError::OutOfMemory { bytes })
}

/// Unwraps an allocation, for a graph whose constructors return no `Result`.
#[track_caller]
pub fn or_panic<T>(made: Result<T, SizeError>) -> T {
    made.unwrap_or_else(|error| panic!("{error}"))
}
