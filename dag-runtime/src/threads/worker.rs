//! One thread's part in one run.
//!
//! A node has a *position* in its stream, and a *rank* in the serial order. When a node fails, all
//! nodes of a higher rank are skipped, which includes those that depend on it. The others still
//! run, so the failure of lowest rank is the one that a serial run would report. Skipped nodes
//! still wait and post, so no wait ever needs cancelling.

use alloc::boxed::Box;
use core::any::Any;
use core::panic::AssertUnwindSafe;
use core::sync::atomic::Ordering::Relaxed;
use std::panic::catch_unwind;

use super::backoff::Backoff;
use super::shared::{SharedState, StreamState};
use super::slot::Slot;
use super::sync::AtomicUsize;

/// The position and the rank of the drops that follow a stream's last node.
const AFTER_NODES: usize = usize::MAX - 1;

/// The range of progress values that one run uses. The calling thread starts the run by posting
/// `start`, and the node at position `p` of a stream posts `start + p + 1`.
#[derive(Clone, Copy)]
pub struct Epoch {
    pub start: u64,
    /// The most nodes in one stream.
    longest: u64,
}

impl Epoch {
    /// What a new thread posts before the first epoch.
    pub const STARTED: u64 = 1;

    pub fn first(longest: usize) -> Self {
        Self {
            start: Self::STARTED + 1,
            longest: longest as u64,
        }
    }

    /// The progress of a stream that has run or skipped all its nodes.
    pub fn nodes_done(self) -> u64 {
        self.start + self.longest
    }

    /// The progress of a stream that no longer uses anything of the run's.
    pub fn end(self) -> u64 {
        self.nodes_done() + 1
    }

    /// The counter cannot overflow: at one node a nanosecond, it lasts for centuries.
    pub fn next(self) -> Self {
        Self {
            start: self.end() + 1,
            ..self
        }
    }
}

pub struct Failure<E> {
    pub rank: usize,
    pub cause: Cause<E>,
}

pub enum Cause<E> {
    Error(E),
    Panic(Box<dyn Any + Send>),
}

/// What a stream's code calls around its nodes, in a run on `STREAMS` threads.
pub struct Worker<'a, const STREAMS: usize> {
    shared: &'a SharedState,
    state: &'a StreamState,
    failed: &'a AtomicUsize,
    backoff: &'a mut Backoff,
    stream: usize,
    epoch: Epoch,
    /// Each stream's progress when last read, since reading it again may be a cache miss.
    seen: [u64; STREAMS],
    /// The position and rank of the node that is running.
    current: (usize, usize),
    /// Where the stream resumes after a failure: the first position that has not been tried.
    resume: usize,
}

impl<'a, const STREAMS: usize> Worker<'a, STREAMS> {
    #[inline]
    pub(super) fn new(
        shared: &'a SharedState,
        stream: usize,
        epoch: Epoch,
        backoff: &'a mut Backoff,
    ) -> Self {
        Self {
            shared,
            state: &shared.streams[stream],
            failed: &shared.failed.0,
            backoff,
            stream,
            epoch,
            seen: [0; STREAMS],
            current: (0, 0),
            resume: 0,
        }
    }

    /// The stream that this worker runs. The calling thread has stream 0.
    #[inline(always)]
    pub fn stream(&self) -> usize {
        self.stream
    }

    /// Blocks until stream `on` is past its node at `position`.
    #[inline(always)]
    pub fn wait(&mut self, on: usize, position: usize) {
        self.wait_for_progress(on, self.epoch.start + position as u64 + 1);
    }

    #[inline]
    pub(super) fn wait_for_progress(&mut self, on: usize, target: u64) {
        if self.seen[on] < target {
            self.seen[on] = self.shared.wait(self.stream, on, target, self.backoff);
        }
    }

    /// Whether to run this node, after its waits.
    #[inline(always)]
    pub fn begin(&mut self, position: usize, rank: usize) -> bool {
        self.current = (position, rank);
        // `Relaxed` is enough: a failure that this node depends on was stored before a post that
        // the node has waited for.
        position >= self.resume && rank < self.failed.load(Relaxed)
    }

    /// Unblocks the streams that wait for this node. Except on stream 0, the last node needs no
    /// call, as the end of the stream is posted.
    #[inline(always)]
    pub fn post(&mut self, position: usize) {
        if position + 1 >= self.resume {
            self.state.post(self.epoch.start + position as u64 + 1);
        }
    }

    /// Drops a value that never leaves this thread. As in a serial run, it first waits until every
    /// node is done.
    #[inline(always)]
    pub fn release<T>(&mut self, slot: &mut Slot<T>) {
        if let Some(value) = slot.take_to_drop() {
            self.await_nodes();
            drop(value);
        }
    }

    /// Ends stream 0, so that other workers can [`release`](Self::release) the parts of `T`.
    #[inline(always)]
    pub fn allow_release<T>(&mut self) {
        if core::mem::needs_drop::<T>() {
            self.state.post(self.epoch.nodes_done());
        }
    }

    fn await_nodes(&mut self) {
        self.current = (AFTER_NODES, AFTER_NODES);
        if self.seen[self.stream] == 0 {
            // The worker's own entry in `seen` is otherwise unused, so it records this wait.
            self.seen[self.stream] = u64::MAX;
            self.state.post(self.epoch.nodes_done());
            (0..STREAMS).for_each(|on| self.wait_for_progress(on, self.epoch.nodes_done()));
        }
    }

    /// Runs the stream to its end, resuming after each failure, and returns the failure of lowest
    /// rank. It never unwinds.
    #[inline(always)]
    pub(super) fn drive<E>(
        &mut self,
        code: &impl Fn(&mut Self) -> Result<(), E>,
    ) -> Option<Failure<E>> {
        let mut first = None::<Failure<E>>;
        let mut spare = None;
        loop {
            // The spare failure is dropped in here, since its destructor may panic too.
            let attempt = AssertUnwindSafe(|| {
                drop(spare.take());
                code(self)
            });
            let cause = match catch_unwind(attempt) {
                Ok(Ok(())) => return first,
                Ok(Err(error)) => Cause::Error(error),
                Err(panic) => Cause::Panic(panic),
            };
            let (position, rank) = self.current;
            self.resume = position + 1;
            self.failed.fetch_min(rank, Relaxed);
            spare = Some(Failure { rank, cause });
            if first.as_ref().is_none_or(|first| rank < first.rank) {
                core::mem::swap(&mut first, &mut spare);
            }
        }
    }
}
