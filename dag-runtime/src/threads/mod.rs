//! One lasting thread for each stream.
//!
//! The protocol is `board`, `lane` and `pool`. tests/loom compiles those same files against loom,
//! with a `sync` and a `patience` of its own.

mod board;
mod crossing;
mod lane;
mod patience;
mod pool;
mod slot;

use alloc::boxed::Box;

pub use board::Apart;
pub use crossing::{Lent, NotSync, crosses_threads, shared_by_threads, shared_input};
pub use lane::Lane;
pub use pool::Pool;
pub use slot::{Slot, claim};

use crate::SizeError;
use crate::storage::{Graph, heap_bytes};

mod sync {
    pub use std::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize, fence};
    pub use std::sync::{Arc, Condvar, Mutex};
    pub use std::thread::{Builder, JoinHandle};
}

/// What a threaded graph holds: its threads, and an arena with the multi-stream layout.
///
/// The user's module can reach a graph's fields, and could swap in the sizes of a serial graph,
/// whose layout would race. So the sizes that a run goes by are here.
pub struct Threads<G: Graph> {
    pool: Pool,
    sizes: G::Sizes,
    arena: Box<[u8]>,
    /// Where the aligned part of `arena` starts.
    start: usize,
}

impl<G: Graph> Threads<G> {
    /// Allocates the arena, and starts the threads as [`Pool::new`] does.
    ///
    /// # Safety
    ///
    /// All of these describe the multi-stream plan of `G`.
    pub unsafe fn new(
        name: &str,
        workers: &[usize],
        longest: usize,
        [bytes, align]: [usize; 2],
        sizes: G::Sizes,
    ) -> Result<Self, SizeError> {
        // Buffers that are whole cache lines then share none with another stream's.
        let align = align.max(align_of::<Apart<()>>());
        let arena = heap_bytes(bytes, align)?;
        Ok(Self {
            pool: Pool::new(name, workers, longest),
            start: arena.as_ptr().addr().wrapping_neg() % align,
            sizes,
            arena,
        })
    }

    /// The threads, the sizes and the aligned arena.
    ///
    /// # Safety
    ///
    /// The pool is only run, with the streams of `G`.
    #[inline]
    pub unsafe fn parts(&mut self) -> (&mut Pool, &G::Sizes, &mut [u8]) {
        (&mut self.pool, &self.sizes, &mut self.arena[self.start..])
    }
}
