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
mod storage;

pub use board::Apart;
pub use crossing::{Lent, NotSync, crosses_threads, shared_by_threads, shared_input};
pub use lane::Lane;
pub use pool::Pool;
pub use slot::{Slot, claim};
pub use storage::{Threaded, Threads};

mod sync {
    pub use std::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize, fence};
    pub use std::sync::{Arc, Condvar, Mutex};
    pub use std::thread::{Builder, JoinHandle};
}
