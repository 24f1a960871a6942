//! Bounds checks: they name a node whose unsafe or foreign code writes outside its buffers.
//!
//! A check digests the bytes around a node's buffers before and after the node. It may read only
//! bytes that no other node is writing, so there are two ways to run it:
//! - A serial run keeps the plan's offsets, and watches whatever lies next to each buffer. Bytes
//!   that hold no value are poisoned, so that a stray write changes them.
//! - Streams that run at once place each buffer between guards, which are its writer's alone.

#[macro_use]
mod buffers;
mod call;
pub mod checked;
mod guards;
pub mod unchecked;
mod watch;

pub use call::NoChecks;
pub use watch::Checks;

/// The size of a guard.
pub(crate) const GUARD: usize = 256;

/// The byte that fills guards and dead buffers. Repeated, it is neither a small integer nor a float
/// near 1.
pub(crate) const POISON: u8 = 0xDB;

/// The size of a leading guard that keeps what follows it aligned.
pub(crate) const fn front_guard(align: usize) -> usize {
    if align > GUARD { align } else { GUARD }
}
