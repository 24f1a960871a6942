//! How long a thread polls before it sleeps.
//!
//! Waking a thread takes tens of microseconds, so a short wait is better spent polling. The awaited
//! thread may need this core, so the polling yields between spins. But a yield to another program
//! costs a whole time slice, whereas a sleeper would be woken at once. So after a slow yield, the
//! thread stops yielding for a while.

use core::hint::spin_loop;
use core::time::Duration;
use std::thread;
use std::time::Instant;

/// The polls between two yields, if each stream can have a core. They take a few microseconds.
const SPINS: u32 = 128;
/// How long a thread polls if it may yield, and if it may not.
const YIELD_BUDGET: Duration = Duration::from_micros(200);
const SPIN_BUDGET: Duration = Duration::from_micros(20);
/// A yield that takes longer than this gave the core to a long-running task.
const SLOW_YIELD: Duration = Duration::from_micros(500);
/// After a slow yield, the thread does not yield for this many times its duration, up to a limit.
const YIELD_PAUSE_FACTOR: u32 = 32;
const MAX_YIELD_PAUSE: Duration = Duration::from_millis(500);

#[derive(Clone)]
pub struct Backoff {
    /// Whether there are more streams than cores.
    is_oversubscribed: bool,
    yields_from: Instant,
}

impl Backoff {
    pub fn new(streams: usize) -> Self {
        let cores = || thread::available_parallelism().map_or(1, usize::from);
        Self {
            is_oversubscribed: streams > 1 && streams > cores(),
            yields_from: Instant::now(),
        }
    }

    /// Polls until `ready` gives a value. `None` means that the thread should sleep.
    #[inline]
    pub fn poll<T>(&mut self, ready: impl Fn() -> Option<T>) -> Option<T> {
        let spins = if self.is_oversubscribed { 1 } else { SPINS };
        let spin = || {
            (0..spins).find_map(|_| {
                spin_loop();
                ready()
            })
        };
        if let Some(value) = spin() {
            return Some(value);
        }
        let start = Instant::now();
        let may_yield = start >= self.yields_from;
        let budget = match (may_yield, self.is_oversubscribed) {
            (true, _) => YIELD_BUDGET,
            (false, false) => SPIN_BUDGET,
            (false, true) => return None,
        };
        let mut last = start;
        while last - start < budget {
            if may_yield {
                thread::yield_now();
            }
            let value = ready().or_else(spin);
            let now = Instant::now();
            if may_yield && now - last > SLOW_YIELD {
                self.yields_from = now
                    + (now - last)
                        .saturating_mul(YIELD_PAUSE_FACTOR)
                        .min(MAX_YIELD_PAUSE);
            }
            if value.is_some() {
                return value;
            }
            last = now;
        }
        None
    }
}
