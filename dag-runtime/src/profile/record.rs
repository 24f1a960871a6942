//! The counts that a profiled graph keeps, in ticks and with no allocation.

use core::cell::UnsafeCell;

use super::{Clock, Profile};
use crate::plan::Plan;

/// What is known of one node.
#[derive(Clone, Copy)]
pub(crate) struct Record {
    pub(super) calls: u64,
    pub(super) total: u64,
    pub(super) min: u64,
    pub(super) max: u64,
    pub(super) latest: Call,
    /// Computed when the profile is read.
    pub(super) analysis: Analysis,
}

/// A node's latest call.
#[derive(Clone, Copy)]
pub(crate) struct Call {
    /// The run that it was in, from 1.
    pub(crate) run: u64,
    pub(crate) stream: usize,
    /// In ticks since the start of that run, as is `end`.
    pub(crate) start: u64,
    pub(crate) end: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Analysis {
    /// How deeply it is nested in bodies.
    pub(super) depth: u32,
    /// The longest path that starts at it: its ticks, and its second node.
    pub(super) path: u64,
    pub(super) next: Option<u32>,
    pub(super) is_critical: bool,
}

impl Analysis {
    pub(super) const NONE: Self = Self {
        depth: 0,
        path: 0,
        next: None,
        is_critical: false,
    };
}

impl Record {
    pub(crate) const EMPTY: Self = Self {
        calls: 0,
        total: 0,
        min: 0,
        max: 0,
        latest: Call {
            run: 0,
            stream: 0,
            start: 0,
            end: 0,
        },
        analysis: Analysis::NONE,
    };

    pub(crate) fn add(&mut self, call: Call) {
        let ticks = call.end.saturating_sub(call.start);
        self.min = if self.calls == 0 {
            ticks
        } else {
            self.min.min(ticks)
        };
        self.max = self.max.max(ticks);
        self.total = self.total.saturating_add(ticks);
        self.calls += 1;
        self.latest = call;
    }
}

/// A counter widened to 64 bits, by adding up the steps between its readings.
#[derive(Clone, Copy)]
struct WideCounter {
    reading: u64,
    since_start: u64,
}

/// The records of a graph's `NODES`, which run on at most `STREAMS` at once.
pub struct Profiler<const NODES: usize, const STREAMS: usize> {
    runs: UnsafeCell<u64>,
    counters: UnsafeCell<[WideCounter; STREAMS]>,
    records: UnsafeCell<[Record; NODES]>,
}

// SAFETY: only unsafe functions reach the cells through `&self`, and their callers rule out
// conflicting accesses.
unsafe impl<const NODES: usize, const STREAMS: usize> Sync for Profiler<NODES, STREAMS> {}

// A panic only leaves one call uncounted.
impl<const NODES: usize, const STREAMS: usize> core::panic::RefUnwindSafe
    for Profiler<NODES, STREAMS>
{
}

impl<const NODES: usize, const STREAMS: usize> Profiler<NODES, STREAMS> {
    /// No runs.
    #[must_use]
    #[allow(clippy::new_without_default)]
    pub const fn new() -> Self {
        let counter = WideCounter {
            reading: 0,
            since_start: 0,
        };
        Self {
            runs: UnsafeCell::new(0),
            counters: UnsafeCell::new([counter; STREAMS]),
            records: UnsafeCell::new([Record::EMPTY; NODES]),
        }
    }

    /// Starts a run.
    ///
    /// # Safety
    ///
    /// No other function of this profiler is running.
    pub unsafe fn begin<C: Clock>(&self) {
        const {
            assert!(
                matches!(C::BITS, 1..=64),
                "a clock's `BITS` must be from 1 to 64"
            )
        };
        let counter = WideCounter {
            reading: C::now(),
            since_start: 0,
        };
        // SAFETY: the caller's promise.
        unsafe {
            *self.runs.get() += 1;
            *self.counters.get() = [counter; STREAMS];
        }
    }

    /// The ticks since the run began.
    ///
    /// # Safety
    ///
    /// Nothing else is using this stream, and no run is beginning.
    #[inline]
    pub unsafe fn now<C: Clock>(&self, stream: usize) -> u64 {
        let reading = C::now();
        // SAFETY: the caller's promise; only this element is borrowed.
        let counter = unsafe { &mut (*self.counters.get())[stream] };
        let step = reading.wrapping_sub(counter.reading) & (u64::MAX >> (64 - C::BITS));
        counter.reading = reading;
        counter.since_start = counter.since_start.saturating_add(step);
        counter.since_start
    }

    /// Counts a call of node `id` that began at `start`.
    ///
    /// # Safety
    ///
    /// As for [`Self::now`], and nothing else is counting this node.
    #[inline]
    pub unsafe fn count<C: Clock>(&self, id: usize, stream: usize, start: u64) {
        // SAFETY: the caller's promise; only this element is borrowed.
        unsafe {
            let end = self.now::<C>(stream);
            let run = *self.runs.get();
            (*self.records.get())[id].add(Call {
                run,
                stream,
                start,
                end,
            });
        }
    }

    /// What has been counted.
    pub fn read<C: Clock>(&mut self, plan: &'static Plan) -> Profile<'_> {
        let runs = *self.runs.get_mut();
        let records = self.records.get_mut();
        Profile::new(plan, records, runs, C::ticks_per_second(), true)
    }

    /// Resets the counts in place, as the records may be too large for the stack.
    pub fn clear(&mut self) {
        *self.runs.get_mut() = 0;
        self.records.get_mut().fill(Record::EMPTY);
    }
}
