//! The counters that `DAG_SIM_STATS` prints. They are totals for the process, so a reset of the
//! driver leaves them.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The unit in which a device reads and writes global memory, in bytes.
pub const SECTOR: u64 = 32;

pub static KERNELS: Counter = Counter::new();
pub static GLOBAL_BYTES: Counter = Counter::new();
pub static TO_HOST_BYTES: Counter = Counter::new();
pub static TO_DEVICE_BYTES: Counter = Counter::new();

pub struct Counter(AtomicU64);

impl Counter {
    const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    /// Takes a closure, so that nothing is measured unless the totals will be printed.
    #[inline(always)]
    pub fn add(&self, amount: impl FnOnce() -> u64) {
        if is_wanted() {
            self.0.fetch_add(amount(), Relaxed);
        }
    }

    fn total(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

fn is_wanted() -> bool {
    static IS_WANTED: LazyLock<bool> =
        LazyLock::new(|| std::env::var_os("DAG_SIM_STATS").is_some());
    *IS_WANTED
}

pub fn print() {
    if is_wanted() {
        eprintln!(
            "kernels={} global_bytes={} to_host_bytes={} to_device_bytes={}",
            KERNELS.total(),
            GLOBAL_BYTES.total(),
            TO_HOST_BYTES.total(),
            TO_DEVICE_BYTES.total()
        );
    }
}
