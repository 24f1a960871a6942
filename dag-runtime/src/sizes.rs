//! The lengths and offsets of a graph with dims, worked out once by its constructor.

use core::marker::PhantomData;

use crate::SizeError;
use crate::layout::Placement;
use crate::memory::Memory;

/// The lengths of graph `G`, dims first, and the placement of its buffers at those lengths.
///
/// The user's module can reach a graph's fields. `G` keeps one graph from taking another's sizes.
pub struct Sizes<G, const LENGTHS: usize, const BUFFERS: usize> {
    lengths: [usize; LENGTHS],
    pub(crate) offsets: [usize; BUFFERS],
    bytes: usize,
    pub(crate) align: usize,
    graph: PhantomData<fn() -> G>,
}

impl<G, const LENGTHS: usize, const BUFFERS: usize> Sizes<G, LENGTHS, BUFFERS> {
    /// # Safety
    ///
    /// `placement` is that of `G` at `lengths`, in the layout of the executor that gets this.
    pub unsafe fn new(
        lengths: [usize; LENGTHS],
        placement: Placement<BUFFERS>,
    ) -> Result<Self, SizeError> {
        if !placement.is_addressable() {
            return Err(SizeError::Overflow);
        }
        Ok(Self {
            lengths,
            offsets: placement.offsets,
            bytes: placement.bytes,
            align: placement.align,
            graph: PhantomData,
        })
    }

    /// Every length, dims first.
    #[inline(always)]
    pub fn lengths(&self) -> &[usize; LENGTHS] {
        &self.lengths
    }

    /// The arena's size.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The aligned part of `arena`, if that is large enough.
    #[inline]
    pub fn memory<'a>(&'a self, arena: &'a mut [u8]) -> Result<Memory<'a>, SizeError> {
        let padding = arena.as_ptr().addr().wrapping_neg() % self.align;
        let (needed, found) = (self.bytes(), arena.len().saturating_sub(padding));
        match arena.get_mut(padding..) {
            Some(arena) if found >= needed => {
                // SAFETY: this part is aligned, and as large as the placement.
                Ok(unsafe { Memory::new(arena, &self.offsets) })
            }
            _ => Err(SizeError::ArenaTooSmall { needed, found }),
        }
    }
}

/// `value << by`, unless bits would be lost.
#[must_use]
pub const fn shift_left(value: usize, by: usize) -> Option<usize> {
    if by < usize::BITS as usize && by <= value.leading_zeros() as usize {
        Some(value << by)
    } else {
        None
    }
}

/// `value >> by`, unless `by` is out of range.
#[must_use]
pub const fn shift_right(value: usize, by: usize) -> Option<usize> {
    if by < usize::BITS as usize {
        Some(value >> by)
    } else {
        None
    }
}

/// The lengths at the dims' typical values, or a compile error.
#[must_use]
#[track_caller]
pub const fn typical<const N: usize>(lengths: Option<[usize; N]>) -> [usize; N] {
    lengths.expect("at the typical dims a length is negative, divides by zero or overflows")
}

/// `value / by` rounded up, unless `by` is 0.
#[must_use]
pub const fn div_ceil(value: usize, by: usize) -> Option<usize> {
    if by > 0 {
        Some(value.div_ceil(by))
    } else {
        None
    }
}

// Derived, this would ask the same of `G`.
impl<G, const LENGTHS: usize, const BUFFERS: usize> Clone for Sizes<G, LENGTHS, BUFFERS> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}
