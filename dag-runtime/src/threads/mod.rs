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

// These are not beside their types because tests/loom compiles those files with other atomics.
#[cfg(test)]
mod assertions {
    use core::panic::{RefUnwindSafe, UnwindSafe};

    use static_assertions::{
        assert_eq_align, assert_eq_size, assert_impl_all, assert_not_impl_any, const_assert_eq,
    };

    use super::shared::{Mailbox, SharedState};
    use super::{CachePadded, Pool, Slot};

    const_assert_eq!(align_of::<CachePadded<u8>>(), 128);
    // The payload fills the cache lines that the progress counter is on, and no more.
    assert_eq_size!(Mailbox, CachePadded<u8>);

    // `Slot::place` casts a pointer.
    assert_eq_size!(Slot<u32>, Option<u32>);
    assert_eq_align!(Slot<u32>, Option<u32>);

    assert_impl_all!(SharedState: Send, Sync);
    // A threaded graph has these traits if its state does.
    assert_impl_all!(Pool: Send, Sync, UnwindSafe, RefUnwindSafe);
    // Only one run may use the threads at a time.
    assert_not_impl_any!(Pool: Clone);
}
