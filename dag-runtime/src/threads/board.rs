//! How far each stream has come, and sleeping until it is further.
//!
//! A stream's progress is a number that only its own thread writes, and that only grows. Posting
//! it is a release store with no fence, which would stall the thread for a cache line's round trip.
//! So a post can miss a thread that is just falling asleep. Every thread makes up for that, behind
//! a fence, before it sleeps itself; the threads can therefore never all be asleep.

use alloc::boxed::Box;
use core::cell::UnsafeCell;
use core::mem::MaybeUninit;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::time::Duration;
use std::sync::PoisonError;

use super::patience::Patience;
use super::sync::{AtomicPtr, AtomicU64, AtomicUsize, Condvar, Mutex, fence};

/// No progress is awaited.
const NOBODY: u64 = u64::MAX;

/// The thread whose post missed a sleeper may go on to a long node, or one that blocks. So each
/// sleeper looks once more after this time, when that post has long arrived.
const SECOND_LOOK: Duration = Duration::from_millis(2);

/// A value on cache lines of its own. Some processors fetch them in pairs.
#[repr(align(128))]
pub struct Apart<T>(pub T);

/// What a graph's threads share.
pub struct Board {
    pub seats: Box<[Seat]>,
    /// The lowest serial rank that has failed in this run, or `usize::MAX`.
    pub failed: Apart<AtomicUsize>,
    /// The function that enters the run under way, and the address of its job. They are written
    /// only when they change, so that they stay in every thread's cache.
    pub call: Apart<(AtomicPtr<()>, AtomicUsize)>,
}

/// One stream's part of the board.
pub struct Seat {
    pub news: Apart<News>,
    /// The least of the sleepers' targets. It and they change only under `lock`.
    wanted: AtomicU64,
    lock: Mutex<()>,
    /// For each stream, the progress of this one that it sleeps for, and its bell.
    sleepers: Box<[(AtomicU64, Condvar)]>,
}

#[repr(C)]
pub struct News {
    progress: AtomicU64,
    /// On the caller's seat, what the workers need first. It arrives with the start of the run.
    pub parcel: UnsafeCell<Parcel>,
}

pub type Parcel = MaybeUninit<[u64; 15]>;

// SAFETY: the caller writes the parcel between runs, and the workers read it within one.
unsafe impl Sync for News {}

impl Board {
    pub fn new(streams: usize) -> Self {
        Self {
            seats: (0..streams).map(|_| Seat::new(streams)).collect(),
            failed: Apart(AtomicUsize::new(usize::MAX)),
            call: Apart((AtomicPtr::new(core::ptr::null_mut()), AtomicUsize::new(0))),
        }
    }

    /// Blocks the thread of stream `own` until stream `on` reaches `target`, and gives its progress.
    #[inline]
    pub fn wait(&self, own: usize, on: usize, target: u64, patience: &mut Patience) -> u64 {
        match self.seats[on].reached(target) {
            Some(progress) => progress,
            None => self.stall(own, on, target, patience),
        }
    }

    #[inline(never)]
    fn stall(&self, own: usize, on: usize, target: u64, patience: &mut Patience) -> u64 {
        let seat = &self.seats[on];
        patience.poll(|| seat.reached(target)).unwrap_or_else(|| {
            self.seats[own].wake_missed();
            seat.sleep(own, target)
        })
    }
}

impl Seat {
    fn new(streams: usize) -> Self {
        let sleeper = |_| (AtomicU64::new(NOBODY), Condvar::new());
        let seat = Self {
            news: Apart(News {
                progress: AtomicU64::new(0),
                parcel: UnsafeCell::new(MaybeUninit::uninit()),
            }),
            wanted: AtomicU64::new(NOBODY),
            lock: Mutex::new(()),
            sleepers: (0..streams).map(sleeper).collect(),
        };
        // Where these are pthread's they allocate on first use, which must not fall in a run.
        drop(seat.lock.lock());
        seat.sleepers.iter().for_each(|(_, bell)| bell.notify_one());
        seat
    }

    #[inline]
    fn reached(&self, target: u64) -> Option<u64> {
        Some(self.news.0.progress.load(Acquire)).filter(|&progress| progress >= target)
    }

    /// Called only by this seat's thread.
    #[inline]
    pub fn post(&self, progress: u64) {
        self.news.0.progress.store(progress, Release);
        if progress >= self.wanted.load(Relaxed) {
            self.wake(progress);
        }
    }

    /// Wakes the sleepers that earlier posts missed. Called only by this seat's thread.
    pub fn wake_missed(&self) {
        // With the fence in `sleep`: either the sleeper sees the post, or this sees the sleeper.
        fence(SeqCst);
        let progress = self.news.0.progress.load(Relaxed);
        if progress >= self.wanted.load(Relaxed) {
            self.wake(progress);
        }
    }

    #[cold]
    fn wake(&self, progress: u64) {
        let mut due = 0_u64;
        let mut least = NOBODY;
        let guard = self.lock.lock();
        for (stream, (target, _)) in self.sleepers.iter().enumerate() {
            match target.load(Relaxed) {
                later if later > progress => least = least.min(later),
                _ => {
                    target.store(NOBODY, Relaxed);
                    due |= 1 << stream;
                }
            }
        }
        self.wanted.store(least, Relaxed);
        // A sleeper that woke to a held lock would only sleep again.
        drop(guard);
        while due != 0 {
            self.sleepers[due.trailing_zeros() as usize].1.notify_one();
            due &= due - 1;
        }
    }

    #[cold]
    fn sleep(&self, stream: usize, target: u64) -> u64 {
        let (own, bell) = &self.sleepers[stream];
        let mut guard = self.lock.lock().unwrap_or_else(PoisonError::into_inner);
        own.store(target, Relaxed);
        self.wanted
            .store(self.wanted.load(Relaxed).min(target), Relaxed);
        fence(SeqCst);
        let mut is_first = true;
        loop {
            if let Some(progress) = self.reached(target) {
                return progress;
            }
            guard = if core::mem::take(&mut is_first) {
                let woken = bell.wait_timeout(guard, SECOND_LOOK);
                woken.unwrap_or_else(PoisonError::into_inner).0
            } else {
                bell.wait(guard).unwrap_or_else(PoisonError::into_inner)
            };
        }
    }
}
