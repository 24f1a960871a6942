//! Arenas on the heap.

use alloc::boxed::Box;

use crate::error::SizeError;

/// An arena that never passes through the stack.
#[must_use]
pub fn heap_arena<A: bytemuck::Zeroable>() -> Box<A> {
    bytemuck::zeroed_box()
}

/// Room for `bytes` bytes that are aligned to `align`, wherever the allocator puts it.
pub fn heap_bytes(bytes: usize, align: usize) -> Result<Box<[u8]>, SizeError> {
    bytemuck::try_zeroed_slice_box(bytes.saturating_add(align - 1))
        .map_err(|()| SizeError::OutOfMemory { bytes })
}

/// For a graph whose constructors give no `Result`.
#[track_caller]
pub fn or_panic<T>(made: Result<T, SizeError>) -> T {
    made.unwrap_or_else(|error| panic!("{error}"))
}
