//! The threads, and the start and end of a run.

use alloc::format;
use alloc::vec::Vec;
use core::ptr;
use core::sync::atomic::Ordering::Relaxed;
use std::sync::PoisonError;

use super::backoff::Backoff;
use super::shared::{Payload, SharedState};
use super::sync::{Arc, Builder, JoinHandle, Mutex};
use super::worker::{Cause, Epoch, Failure, Worker};

/// The usual stack of a main thread, so that a node has as much on any stream.
const MIN_STACK: usize = 8 << 20;

/// A thread for each stream but stream 0, which the calling thread runs. Dropping the pool joins
/// them.
pub struct Pool {
    shared: Arc<SharedState>,
    threads: Vec<JoinHandle<()>>,
    /// The epoch of the next run.
    epoch: Epoch,
    backoff: Backoff,
}

// Every run, failed or not, leaves the pool ready for the next.
impl core::panic::UnwindSafe for Pool {}
impl core::panic::RefUnwindSafe for Pool {}

type Entry = unsafe fn(&SharedState, usize, Epoch, &mut Backoff);

/// One run, on the caller's stack.
struct Job<F, E, const STREAMS: usize> {
    code: F,
    failures: [Mutex<Option<Failure<E>>>; STREAMS],
}

impl Pool {
    /// Starts a thread for each stream number in `workers`, at most 63, named after the graph and
    /// that number. No stream has more than `longest` nodes.
    ///
    /// # Panics
    ///
    /// If the system cannot start a thread.
    #[must_use]
    pub fn new(graph: &str, workers: &[usize], longest: usize) -> Self {
        let streams = workers.len() + 1;
        assert!(streams <= u64::BITS as usize);
        let mut pool = Self {
            shared: Arc::new(SharedState::new(streams)),
            threads: Vec::with_capacity(workers.len()),
            epoch: Epoch::first(longest),
            backoff: Backoff::new(streams),
        };
        let asked = std::env::var("RUST_MIN_STACK").ok();
        let asked = asked.and_then(|bytes| bytes.parse().ok());
        for (stream, number) in (1..).zip(workers) {
            let shared = pool.shared.clone();
            let epoch = pool.epoch;
            let backoff = pool.backoff.clone();
            let spawned = Builder::new()
                .name(format!("{graph}/{number}"))
                .stack_size(MIN_STACK.max(asked.unwrap_or(0)))
                .spawn(move || work(&shared, stream, epoch, backoff));
            match spawned {
                Ok(thread) => pool.threads.push(thread),
                Err(error) => panic!(
                    "cannot start a thread for stream {number} of graph `{graph}`: {error}; \
                     lower `streams`, or run the graph serially"
                ),
            }
        }
        // A thread allocates as it starts, and a run must not allocate, so wait for them here.
        for stream in 1..streams {
            let backoff = &mut pool.backoff.clone();
            pool.shared.wait(0, stream, Epoch::STARTED, backoff);
        }
        pool
    }

    /// Calls `code` on every thread, and returns when all are done. After a failure it calls `code`
    /// again on that thread, and the [`Worker`] skips the nodes that have been tried.
    ///
    /// # Errors
    ///
    /// The failure of lowest rank, if that is an error. If it is a panic, this function resumes it.
    ///
    /// # Safety
    ///
    /// There are `STREAMS` threads, counting the calling one. `code` is safe to call on all of them
    /// at once, ordered only by its [`Worker`]'s waits. An error that it returns on another thread
    /// is safe to send to this one.
    #[inline]
    pub unsafe fn run<const STREAMS: usize, E, F>(&mut self, code: F) -> Result<(), E>
    where
        F: Fn(&mut Worker<'_, STREAMS>) -> Result<(), E> + Copy,
    {
        let job = Job::<F, E, STREAMS> {
            code,
            failures: core::array::from_fn(|_| Mutex::new(None)),
        };
        let shared = &*self.shared;
        let epoch = self.epoch;
        self.epoch = epoch.next();
        let mut worker = Worker::new(shared, 0, epoch, &mut self.backoff);
        // The job is on this stack, so nothing may unwind until every thread has finished with it.
        if STREAMS > 1 {
            if let Some(payload) = payload::<F>(shared) {
                // SAFETY: `F` fits in the payload, and no other thread is in a run.
                unsafe { payload.write(code) };
            }
            let enter: Entry = enter::<F, E, STREAMS>;
            let job = ptr::from_ref(&job).expose_provenance();
            start(shared, epoch, enter as *mut (), job);
        }
        let own = worker.drive(&code);
        (1..STREAMS).for_each(|stream| worker.wait_for_progress(stream, epoch.end()));

        if shared.failed.0.load(Relaxed) == usize::MAX {
            return Ok(());
        }
        shared.failed.0.store(usize::MAX, Relaxed);
        first_failure(own, &job.failures)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        start(&self.shared, self.epoch, ptr::null_mut(), 0);
        self.shared.streams[0].wake_missed();
        for thread in self.threads.drain(..) {
            // A worker catches every panic, so there is none to pass on.
            let _ = thread.join();
        }
    }
}

/// Starts a run on the pool's threads. A null `enter` makes them exit.
#[inline]
fn start(shared: &SharedState, epoch: Epoch, enter: *mut (), job: usize) {
    let dispatch = &shared.dispatch.0;
    if (dispatch.entry.load(Relaxed), dispatch.job.load(Relaxed)) != (enter, job) {
        dispatch.entry.store(enter, Relaxed);
        dispatch.job.store(job, Relaxed);
    }
    shared.streams[0].post(epoch.start);
}

/// The place for a copy of the run's closure, if it fits. Reading it from the job instead costs one
/// more cache miss.
#[inline]
fn payload<F>(shared: &SharedState) -> Option<*mut F> {
    let fits = size_of::<F>() <= size_of::<Payload>() && align_of::<F>() <= align_of::<Payload>();
    fits.then(|| shared.streams[0].mailbox.0.payload.get().cast())
}

#[cold]
fn first_failure<E>(
    own: Option<Failure<E>>,
    others: &[Mutex<Option<Failure<E>>>],
) -> Result<(), E> {
    let others = others
        .iter()
        .filter_map(|slot| slot.lock().unwrap_or_else(PoisonError::into_inner).take());
    let first = others.chain(own).min_by_key(|failure| failure.rank);
    match first.map(|failure| failure.cause) {
        Some(Cause::Error(error)) => Err(error),
        Some(Cause::Panic(panic)) => std::panic::resume_unwind(panic),
        None => Ok(()),
    }
}

fn work(shared: &SharedState, stream: usize, mut epoch: Epoch, mut backoff: Backoff) {
    shared.streams[stream].post(Epoch::STARTED);
    loop {
        shared.wait(stream, 0, epoch.start, &mut backoff);
        let enter = shared.dispatch.0.entry.load(Relaxed);
        if enter.is_null() {
            return;
        }
        // SAFETY: `run` stored the `Entry` for its job, which lasts until this thread posts its end.
        unsafe {
            core::mem::transmute::<*mut (), Entry>(enter)(shared, stream, epoch, &mut backoff)
        };
        shared.streams[stream].post(epoch.end());
        epoch = epoch.next();
    }
}

/// # Safety
///
/// [`Pool::run`] has started a `Job<F, E, STREAMS>` on `shared`, and the job is still live.
unsafe fn enter<F, E, const STREAMS: usize>(
    shared: &SharedState,
    stream: usize,
    epoch: Epoch,
    backoff: &mut Backoff,
) where
    F: Fn(&mut Worker<'_, STREAMS>) -> Result<(), E> + Copy,
{
    let job =
        ptr::with_exposed_provenance::<Job<F, E, STREAMS>>(shared.dispatch.0.job.load(Relaxed));
    // SAFETY: the caller guarantees that the job is live.
    let job = unsafe { &*job };
    // SAFETY: `run` wrote the payload if it fits, and its caller allows sharing the code.
    let code = payload::<F>(shared).map_or_else(|| job.code, |code| unsafe { *code });
    if let Some(failure) = Worker::new(shared, stream, epoch, backoff).drive(&code) {
        let slot = job.failures[stream].lock();
        *slot.unwrap_or_else(PoisonError::into_inner) = Some(failure);
    }
}
