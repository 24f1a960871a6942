//! The runtime's own protocol files, compiled against loom.
//!
//! Loom fails a model on a deadlock, or on an access to a cell that is not ordered with a write.
//! Here no thread polls and no sleep times out, so nothing can hide a missed wake-up.
#![cfg(test)]

extern crate alloc;

mod models;
#[path = "../../../dag-runtime/src/threads/pool.rs"]
mod pool;
#[path = "../../../dag-runtime/src/threads/shared.rs"]
mod shared;
#[allow(dead_code)]
#[path = "../../../dag-runtime/src/threads/slot.rs"]
mod slot;
#[path = "../../../dag-runtime/src/threads/worker.rs"]
mod worker;

mod backoff {
    #[derive(Clone)]
    pub struct Backoff;

    impl Backoff {
        pub fn new(_streams: usize) -> Self {
            Self
        }

        pub fn poll<T>(&mut self, _ready: impl Fn() -> Option<T>) -> Option<T> {
            None
        }
    }
}

mod sync {
    pub use loom::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize, fence};
    pub use loom::sync::{Condvar, Mutex};
    pub use loom::thread::JoinHandle;
    // Loom's would add orderings of its reference count to explore.
    pub use std::sync::Arc;

    /// Loom makes a new stack in each interleaving, so this one asks for a small one.
    pub struct Builder;

    impl Builder {
        pub fn new() -> Self {
            Self
        }

        pub fn name(self, _name: String) -> Self {
            self
        }

        pub fn stack_size(self, _bytes: usize) -> loom::thread::Builder {
            loom::thread::Builder::new().stack_size(1 << 13)
        }
    }
}
