//! A placement with a guard on each side of every buffer.
//!
//! A shape is safe at any sizes. So if each buffer is placed as though its guards were part of it,
//! the plan's own order keeps every other node away from them while the buffer's writer runs.

use super::{GUARD, front_guard};
use crate::layout::{Extent, Placement};

impl Extent {
    /// These extents with their guards, in an arena of this alignment. The scratch of a node's
    /// `bodies`, listed in order, has none, as each buffer in it has its own.
    #[must_use]
    pub const fn with_guards<const BUFFERS: usize>(
        mut extents: [Self; BUFFERS],
        mut bodies: &[usize],
        align: usize,
    ) -> [Self; BUFFERS] {
        let mut buffer = 0;
        while buffer < BUFFERS {
            match bodies {
                [next, rest @ ..] if *next == buffer => bodies = rest,
                _ => extents[buffer].bytes = super::checked::owned(extents[buffer].bytes, align),
            }
            buffer += 1;
        }
        extents
    }

    /// The larger of two sizes for one scratch.
    #[must_use]
    pub const fn at_least(self, other: Self) -> Self {
        if self.bytes > other.bytes {
            self
        } else {
            other
        }
    }

    /// The same alignment, and this size.
    #[must_use]
    pub const fn resized(self, bytes: usize) -> Self {
        Self { bytes, ..self }
    }
}

impl<const BUFFERS: usize> Placement<BUFFERS> {
    /// From a placement of [`Extent::with_guards`], the buffers themselves.
    #[must_use]
    pub const fn inside_guards(mut self, mut bodies: &[usize]) -> Self {
        let mut buffer = 0;
        let front = front_guard(self.align);
        while buffer < BUFFERS {
            match bodies {
                [next, rest @ ..] if *next == buffer => bodies = rest,
                _ => {
                    self.offsets[buffer] = self.offsets[buffer].saturating_add(front);
                    self.sizes[buffer] -= front + GUARD;
                }
            }
            buffer += 1;
        }
        self
    }
}
