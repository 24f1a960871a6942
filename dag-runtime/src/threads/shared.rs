//! The state that a graph's threads share: each stream's progress, and who sleeps on it.
//!
//! A stream's progress is a counter that only its own thread increases. Posting it is a release
//! store with no fence, since a fence would stall the thread for a cache line's round trip. A post
//! can therefore miss a thread that is just going to sleep. To make up for that, each thread issues
//! a fence and wakes any sleepers that it missed before it sleeps itself, so the threads can never
//! all be asleep.

use alloc::boxed::Box;
use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::time::Duration;
use std::sync::PoisonError;

use super::backoff::Backoff;
use super::sync::{AtomicPtr, AtomicU64, AtomicUsize, Condvar, Mutex, fence};

/// The target of a worker that is not sleeping.
const NO_TARGET: u64 = u64::MAX;

/// A thread whose post missed a sleeper may go on to a node that is long or blocks. So each sleeper
/// checks once more after this timeout, by when that post is visible.
const RECHECK_AFTER: Duration = Duration::from_millis(2);

/// A value on cache lines of its own. It takes 128 bytes, as some processors fetch lines in pairs.
#[repr(align(128))]
pub struct CachePadded<T>(pub T);

/// What a graph's threads share.
pub struct SharedState {
    pub streams: Box<[StreamState]>,
    /// The lowest rank of a node that has failed in this run, or `usize::MAX`.
    pub failed: CachePadded<AtomicUsize>,
    /// Written only when it changes, so that it stays in every thread's cache.
    pub dispatch: CachePadded<Dispatch>,
}

/// How the pool's threads find the current run.
pub struct Dispatch {
    /// The function that runs the job, or null to make the threads exit.
    pub entry: AtomicPtr<()>,
    /// The job's address.
    pub job: AtomicUsize,
}

/// One stream's progress, and the workers that sleep until it advances.
pub struct StreamState {
    pub mailbox: CachePadded<Mailbox>,
    /// The lowest target in `sleepers`. Both fields change only under `lock`.
    min_target: AtomicU64,
    lock: Mutex<()>,
    /// Indexed by the stream that sleeps.
    sleepers: Box<[Sleeper]>,
}

struct Sleeper {
    /// The progress that the sleeping worker waits for, or `NO_TARGET`.
    target: AtomicU64,
    condvar: Condvar,
}

#[repr(C)]
pub struct Mailbox {
    progress: AtomicU64,
    /// Used only on stream 0: a copy of the run's closure. It is next to `progress`, so the other
    /// threads fetch it with the signal that starts the run.
    pub payload: UnsafeCell<Payload>,
}

pub type Payload = MaybeUninit<[u64; 15]>;

// SAFETY: the calling thread writes the payload between runs, and the others only read it during a
// run.
unsafe impl Sync for Mailbox {}

impl SharedState {
    pub fn new(streams: usize) -> Self {
        Self {
            streams: (0..streams).map(|_| StreamState::new(streams)).collect(),
            failed: CachePadded(AtomicUsize::new(usize::MAX)),
            dispatch: CachePadded(Dispatch {
                entry: AtomicPtr::new(core::ptr::null_mut()),
                job: AtomicUsize::new(0),
            }),
        }
    }

    /// Blocks stream `own` until stream `on` reaches `target`, and returns the progress of `on`.
    #[inline]
    pub fn wait(&self, own: usize, on: usize, target: u64, backoff: &mut Backoff) -> u64 {
        match self.streams[on].reached(target) {
            Some(progress) => progress,
            None => self.wait_slow(own, on, target, backoff),
        }
    }

    #[inline(never)]
    fn wait_slow(&self, own: usize, on: usize, target: u64, backoff: &mut Backoff) -> u64 {
        let state = &self.streams[on];
        backoff.poll(|| state.reached(target)).unwrap_or_else(|| {
            self.streams[own].wake_missed();
            state.sleep(own, target)
        })
    }
}

impl StreamState {
    fn new(streams: usize) -> Self {
        let sleeper = |_| Sleeper {
            target: AtomicU64::new(NO_TARGET),
            condvar: Condvar::new(),
        };
        let state = Self {
            mailbox: CachePadded(Mailbox {
                progress: AtomicU64::new(0),
                payload: UnsafeCell::new(MaybeUninit::uninit()),
            }),
            min_target: AtomicU64::new(NO_TARGET),
            lock: Mutex::new(()),
            sleepers: (0..streams).map(sleeper).collect(),
        };
        // On some platforms these wrap pthread objects, which allocate on first use. A run must not
        // allocate, so use them once now.
        drop(state.lock.lock());
        state
            .sleepers
            .iter()
            .for_each(|sleeper| sleeper.condvar.notify_one());
        state
    }

    #[inline]
    fn reached(&self, target: u64) -> Option<u64> {
        Some(self.mailbox.0.progress.load(Acquire)).filter(|&progress| progress >= target)
    }

    /// Publishes this stream's progress. Only the stream's own thread calls it.
    #[inline]
    pub fn post(&self, progress: u64) {
        self.mailbox.0.progress.store(progress, Release);
        if progress >= self.min_target.load(Relaxed) {
            self.wake(progress);
        }
    }

    /// Wakes the sleepers that earlier posts missed. Only the stream's own thread calls it.
    pub fn wake_missed(&self) {
        // Pairs with the fence in `sleep`: either the sleeper sees the post, or this thread sees
        // the sleeper.
        fence(SeqCst);
        let progress = self.mailbox.0.progress.load(Relaxed);
        if progress >= self.min_target.load(Relaxed) {
            self.wake(progress);
        }
    }

    #[cold]
    fn wake(&self, progress: u64) {
        let mut due = 0_u64;
        let mut least = NO_TARGET;
        let guard = self.lock.lock();
        for (stream, Sleeper { target, .. }) in self.sleepers.iter().enumerate() {
            match target.load(Relaxed) {
                later if later > progress => least = least.min(later),
                _ => {
                    target.store(NO_TARGET, Relaxed);
                    due |= 1 << stream;
                }
            }
        }
        self.min_target.store(least, Relaxed);
        // Unlock first, or each woken thread would block on the lock.
        drop(guard);
        while due != 0 {
            self.sleepers[due.trailing_zeros() as usize]
                .condvar
                .notify_one();
            due &= due - 1;
        }
    }

    #[cold]
    fn sleep(&self, stream: usize, target: u64) -> u64 {
        let Sleeper {
            target: own,
            condvar,
        } = &self.sleepers[stream];
        let mut guard = self.lock.lock().unwrap_or_else(PoisonError::into_inner);
        own.store(target, Relaxed);
        self.min_target
            .store(self.min_target.load(Relaxed).min(target), Relaxed);
        fence(SeqCst);
        let mut is_first = true;
        loop {
            if let Some(progress) = self.reached(target) {
                return progress;
            }
            guard = if core::mem::take(&mut is_first) {
                let woken = condvar.wait_timeout(guard, RECHECK_AFTER);
                woken.unwrap_or_else(PoisonError::into_inner).0
            } else {
                condvar.wait(guard).unwrap_or_else(PoisonError::into_inner)
            };
        }
    }
}
