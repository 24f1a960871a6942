//! The types that hold an arena, for each way that its size is known.

use super::arena::{Align, Alignment, Arena, Lent};

/// The arena type that each storage holds.
pub trait Block {
    /// For `new`.
    type Inline;
    /// For `boxed`, in a `Box`.
    type Heap: ?Sized;
    /// For `new_in`.
    type Lent<'a>;
    /// A type with no padding that is as large as the arena, for a parent's
    /// [`InlineArena`](super::InlineArena).
    type Bytes;
    /// A type as large as the most padding that aligning the arena can need.
    type Gap;
}

impl<const BYTES: usize, const ALIGN: usize> Block for Arena<BYTES, ALIGN>
where
    Align<ALIGN>: Alignment,
{
    type Inline = Self;
    type Heap = Self;
    type Lent<'a> = Lent<'a, BYTES, ALIGN>;
    type Bytes = [u8; BYTES];
    type Gap = [u8; ALIGN];
}

/// An arena whose size is known only at run time.
pub enum Dynamic {}

impl Block for Dynamic {
    type Inline = ();
    type Heap = [u8];
    type Lent<'a> = &'a mut [u8];
    type Bytes = ();
    type Gap = ();
}
