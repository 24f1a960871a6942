//! How a graph with bounds checks holds its arena. Any spare bytes around it serve as guards.

use super::{GUARD, POISON, front_guard};
use crate::error::SizeError;
use crate::memory::{self, Align, Alignment, Arena, Memory, Sizes, Watched, aligned, lend_all};

calls_on_buffers!(&super::Checks);

/// The arena of a graph that needs `BYTES` and owns `OWNED`.
pub enum Block<const BYTES: usize, const ALIGN: usize, const OWNED: usize> {}

impl<const BYTES: usize, const ALIGN: usize, const OWNED: usize> memory::Block
    for Block<BYTES, ALIGN, OWNED>
where
    Align<ALIGN>: Alignment,
{
    type Inline = Arena<OWNED, ALIGN>;
    type Heap = Arena<OWNED, ALIGN>;
    type Lent<'a> = Lent<'a, BYTES, ALIGN>;
    type Bytes = [u8; BYTES];
    type Gap = [u8; ALIGN];
}

/// The size of an arena that the graph owns: the plan's, between two guards.
#[must_use]
pub const fn owned(bytes: usize, align: usize) -> usize {
    bytes.saturating_add(front_guard(align) + GUARD)
}

/// Bytes of which at least `BYTES` follow `start`, which is aligned to `ALIGN`.
pub struct Lent<'a, const BYTES: usize, const ALIGN: usize> {
    all: &'a mut [u8],
    start: usize,
}

impl<'a, const BYTES: usize, const ALIGN: usize> Lent<'a, BYTES, ALIGN> {
    /// The aligned bytes, and what follows them.
    #[must_use]
    pub const fn into_bytes(self) -> &'a mut [u8] {
        self.all.split_at_mut(self.start).1
    }

    /// Reborrows the bytes.
    pub const fn reborrow(&mut self) -> Lent<'_, BYTES, ALIGN> {
        Lent {
            all: self.all,
            start: self.start,
        }
    }
}

/// Borrows the caller's arena. The bytes that the graph does not need serve as a guard.
pub const fn lend<
    const BYTES: usize,
    const ALIGN: usize,
    const HAS: usize,
    const HAS_ALIGN: usize,
>(
    arena: &mut Arena<HAS, HAS_ALIGN>,
) -> Lent<'_, BYTES, ALIGN>
where
    Align<HAS_ALIGN>: Alignment,
{
    assert!(HAS >= BYTES);
    Lent {
        all: lend_all(arena, ALIGN),
        start: 0,
    }
}

/// Borrows the graph's own arena.
pub const fn own<const BYTES: usize, const ALIGN: usize, const HAS: usize, const HAS_ALIGN: usize>(
    arena: &mut Arena<HAS, HAS_ALIGN>,
) -> Lent<'_, BYTES, ALIGN>
where
    Align<HAS_ALIGN>: Alignment,
{
    assert!(HAS >= owned(BYTES, ALIGN) && ALIGN.is_power_of_two());
    let mut lent = lend(arena);
    lent.start = front_guard(ALIGN);
    lent
}

/// The scratch that a parent lends. The parent checks the bytes around it.
#[must_use]
pub fn from_parent<const BYTES: usize, const ALIGN: usize>(
    scratch: memory::Lent<'_, BYTES, ALIGN>,
) -> Lent<'_, BYTES, ALIGN> {
    Lent {
        all: scratch.into_bytes(),
        start: 0,
    }
}

/// Poisons the arena for a serial run.
///
/// # Safety
///
/// `offsets` is from a placement of this size and alignment.
#[must_use]
pub unsafe fn serial<'a, const BYTES: usize, const ALIGN: usize>(
    arena: Lent<'a, BYTES, ALIGN>,
    offsets: &'a [usize],
) -> Memory<'a> {
    // SAFETY: the caller's promise, and that of `Lent`.
    unsafe { poisoned(arena.all, arena.start, BYTES, offsets) }
}

/// As [`serial`], for a graph with dims.
pub fn serial_sized<'a, G, const LENGTHS: usize, const BUFFERS: usize>(
    arena: &'a mut [u8],
    sizes: &'a Sizes<G, LENGTHS, BUFFERS>,
) -> Result<Memory<'a>, SizeError> {
    sizes.memory(arena)?;
    // SAFETY: all three are of one placement.
    Ok(unsafe { serial_in(arena, sizes.bytes(), sizes.align, &sizes.offsets) })
}

/// As [`serial`], in any slice that is large enough. It gets a leading guard if there is room for
/// both guards.
///
/// # Safety
///
/// `offsets` is from a placement of this size and alignment.
#[must_use]
pub unsafe fn serial_in<'a>(
    arena: &'a mut [u8],
    bytes: usize,
    align: usize,
    offsets: &'a [usize],
) -> Memory<'a> {
    let arena = aligned(arena, bytes, align);
    let has_room = arena.len() >= owned(bytes, align);
    let start = if has_room { front_guard(align) } else { 0 };
    // SAFETY: `start` is aligned, and the placement's bytes follow it.
    unsafe { poisoned(arena, start, bytes, offsets) }
}

/// # Safety
///
/// `all[start..][..bytes]` has the size and alignment of the placement that `offsets` is from.
unsafe fn poisoned<'a>(
    all: &'a mut [u8],
    start: usize,
    bytes: usize,
    offsets: &'a [usize],
) -> Memory<'a> {
    let front = start.min(GUARD);
    let len = all.len().min(start + bytes + GUARD);
    let area = &mut all[start - front..len];
    // SAFETY: these are the slice's own bytes. `fill` is a slow loop in a debug build.
    unsafe { area.as_mut_ptr().write_bytes(POISON, area.len()) };
    let watched = Watched::Neighbours {
        front,
        end: area.len() - front,
        is_in_order: true,
    };
    // SAFETY: the caller's promise. The pointer is the whole area's, so it reaches the guards.
    unsafe {
        let mut memory = Memory::new(area, offsets);
        memory.base = memory.base.add(front);
        memory.watched = watched;
        memory
    }
}

/// Makes the checks use each buffer's own guards.
///
/// # Safety
///
/// The offsets are from `Placement::inside_guards`, and the arena has that placement's size.
#[must_use]
pub unsafe fn guarded(mut memory: Memory<'_>) -> Memory<'_> {
    memory.watched = Watched::Guards;
    memory
}
