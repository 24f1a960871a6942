//! The threaded executor: one long-lived thread for each stream.
//!
//! `shared`, `worker` and `pool` are the synchronisation protocol. tests/loom compiles those files
//! against loom, with its own `sync` and `backoff`.

mod backoff;
mod crossing;
mod pool;
mod shared;
mod slot;
mod storage;
mod worker;

pub use crossing::{Lent, NotSync, crosses_threads, shared_by_threads, shared_input};
pub use pool::Pool;
pub use shared::CachePadded;
pub use slot::{Slot, prefetch_for_write};
pub use storage::{Threaded, Threads};
pub use worker::Worker;

mod sync {
    pub use std::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize, fence};
    pub use std::sync::{Arc, Condvar, Mutex};
    pub use std::thread::{Builder, JoinHandle};
}
