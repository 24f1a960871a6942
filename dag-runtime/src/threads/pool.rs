//! The threads, and the start and end of a run.

use alloc::format;
use alloc::vec::Vec;
use core::ptr;
use core::sync::atomic::Ordering::Relaxed;
use std::sync::PoisonError;

use super::board::{Board, Parcel};
use super::lane::{Cause, Failure, Lane, Round};
use super::patience::Patience;
use super::sync::{Arc, Builder, JoinHandle, Mutex};

/// What a main thread usually has, so that a node fits whichever stream it is given.
const LEAST_STACK: usize = 8 << 20;

/// The threads of every stream but the caller's. Dropping it ends them.
pub struct Pool {
    board: Arc<Board>,
    workers: Vec<JoinHandle<()>>,
    /// The next run's.
    round: Round,
    patience: Patience,
}

// Every run, failed or not, leaves the pool ready for the next.
impl core::panic::UnwindSafe for Pool {}
impl core::panic::RefUnwindSafe for Pool {}

type Enter = unsafe fn(&Board, usize, Round, &mut Patience);

/// One run, on the caller's stack.
struct Job<F, E, const STREAMS: usize> {
    code: F,
    failures: [Mutex<Option<Failure<E>>>; STREAMS],
}

impl Pool {
    /// Starts a thread for each of `workers`, at most 63, named after the graph and that number.
    /// No stream has more than `longest` nodes.
    ///
    /// # Panics
    ///
    /// If the system cannot start a thread.
    #[must_use]
    pub fn new(graph: &str, workers: &[usize], longest: usize) -> Self {
        let streams = workers.len() + 1;
        assert!(streams <= u64::BITS as usize);
        let mut pool = Self {
            board: Arc::new(Board::new(streams)),
            workers: Vec::with_capacity(workers.len()),
            round: Round::first(longest),
            patience: Patience::new(streams),
        };
        let asked = std::env::var("RUST_MIN_STACK").ok();
        let asked = asked.and_then(|bytes| bytes.parse().ok());
        for (stream, number) in (1..).zip(workers) {
            let board = pool.board.clone();
            let round = pool.round;
            let patience = pool.patience.clone();
            let spawned = Builder::new()
                .name(format!("{graph}/{number}"))
                .stack_size(LEAST_STACK.max(asked.unwrap_or(0)))
                .spawn(move || work(&board, stream, round, patience));
            match spawned {
                Ok(worker) => pool.workers.push(worker),
                Err(error) => panic!(
                    "cannot start a thread for stream {number} of graph `{graph}`: {error}; \
                     lower `streams`, or run the graph serially"
                ),
            }
        }
        // A thread allocates as it starts, which must not fall in a run.
        for worker in 1..streams {
            let patience = &mut pool.patience.clone();
            pool.board.wait(0, worker, Round::STARTED, patience);
        }
        pool
    }

    /// Calls `code` on every thread, and returns when all are done. After a failure it calls `code`
    /// again on that thread, where the lane skips what has been tried.
    ///
    /// # Errors
    ///
    /// The failure of lowest rank, if that is an error. If it is a panic, it goes on here.
    ///
    /// # Safety
    ///
    /// There are `STREAMS` threads, the caller's included. `code` may be called on all at once,
    /// ordered only by its lane's waits, and an error that it gives on a worker may be sent here.
    #[inline]
    pub unsafe fn run<const STREAMS: usize, E, F>(&mut self, code: F) -> Result<(), E>
    where
        F: Fn(&mut Lane<'_, STREAMS>) -> Result<(), E> + Copy,
    {
        let job = Job::<F, E, STREAMS> {
            code,
            failures: core::array::from_fn(|_| Mutex::new(None)),
        };
        let board = &*self.board;
        let round = self.round;
        self.round = round.next();
        let mut lane = Lane::new(board, 0, round, &mut self.patience);
        // Nothing unwinds from here until every worker has let go of the job.
        if STREAMS > 1 {
            if let Some(parcel) = parcel::<F>(board) {
                // SAFETY: it fits, and no worker is in a run.
                unsafe { parcel.write(code) };
            }
            let enter: Enter = enter::<F, E, STREAMS>;
            let job = ptr::from_ref(&job).expose_provenance();
            start(board, round, enter as *mut (), job);
        }
        let own = lane.drive(&code);
        (1..STREAMS).for_each(|worker| lane.reach(worker, round.end()));

        if board.failed.0.load(Relaxed) == usize::MAX {
            return Ok(());
        }
        board.failed.0.store(usize::MAX, Relaxed);
        first_failure(own, &job.failures)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        start(&self.board, self.round, ptr::null_mut(), 0);
        self.board.seats[0].wake_missed();
        for worker in self.workers.drain(..) {
            // A worker catches every panic, so there is none to pass on.
            let _ = worker.join();
        }
    }
}

/// With a null `enter`, the workers end.
#[inline]
fn start(board: &Board, round: Round, enter: *mut (), job: usize) {
    let call = &board.call.0;
    if (call.0.load(Relaxed), call.1.load(Relaxed)) != (enter, job) {
        call.0.store(enter, Relaxed);
        call.1.store(job, Relaxed);
    }
    board.seats[0].post(round.start);
}

/// Where a copy of a run's code lies, if it fits. Fetching it from the job is one more cache miss.
#[inline]
fn parcel<F>(board: &Board) -> Option<*mut F> {
    let fits = size_of::<F>() <= size_of::<Parcel>() && align_of::<F>() <= align_of::<Parcel>();
    fits.then(|| board.seats[0].news.0.parcel.get().cast())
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

fn work(board: &Board, stream: usize, mut round: Round, mut patience: Patience) {
    board.seats[stream].post(Round::STARTED);
    loop {
        board.wait(stream, 0, round.start, &mut patience);
        let enter = board.call.0.0.load(Relaxed);
        if enter.is_null() {
            return;
        }
        // SAFETY: `run` stored the `Enter` for its job, which lasts until this thread posts its end.
        unsafe {
            core::mem::transmute::<*mut (), Enter>(enter)(board, stream, round, &mut patience)
        };
        board.seats[stream].post(round.end());
        round = round.next();
    }
}

/// # Safety
///
/// [`Pool::run`] has started a `Job<F, E, STREAMS>` on this board, and it is still live.
unsafe fn enter<F, E, const STREAMS: usize>(
    board: &Board,
    stream: usize,
    round: Round,
    patience: &mut Patience,
) where
    F: Fn(&mut Lane<'_, STREAMS>) -> Result<(), E> + Copy,
{
    let job = ptr::with_exposed_provenance::<Job<F, E, STREAMS>>(board.call.0.1.load(Relaxed));
    // SAFETY: the caller guarantees that the job is live.
    let job = unsafe { &*job };
    // SAFETY: `run` wrote the payload if it fits, and its caller allows sharing the code.
    let code = parcel::<F>(board).map_or_else(|| job.code, |code| unsafe { *code });
    if let Some(failure) = Lane::new(board, stream, round, patience).drive(&code) {
        let slot = job.failures[stream].lock();
        *slot.unwrap_or_else(PoisonError::into_inner) = Some(failure);
    }
}
