//! One thread's way through one run.
//!
//! A node has a *turn*, its place in its stream, and a *rank*, its place in the serial order. When
//! a node fails, those of a higher rank are skipped, which takes in all that depend on it. The
//! others still run, so the failure of lowest rank is the one that a serial run would meet. Skipped
//! nodes still wait and post, so no wait ever needs cancelling.

use alloc::boxed::Box;
use core::any::Any;
use core::panic::AssertUnwindSafe;
use core::sync::atomic::Ordering::Relaxed;
use std::panic::catch_unwind;

use super::backoff::Backoff;
use super::shared::{SharedState, StreamState};
use super::slot::Slot;
use super::sync::AtomicUsize;

/// The turn and the rank of what a stream does after its nodes.
const AFTER_NODES: usize = usize::MAX - 1;

/// The stretch of progress that one run takes. The caller starts the run by posting `start`, and a
/// stream's node of turn `t` posts `start + t + 1`.
#[derive(Clone, Copy)]
pub struct Epoch {
    pub start: u64,
    /// The most nodes in one stream.
    longest: u64,
}

impl Epoch {
    /// What a worker posts before any round.
    pub const STARTED: u64 = 1;

    pub fn first(longest: usize) -> Self {
        Self {
            start: Self::STARTED + 1,
            longest: longest as u64,
        }
    }

    /// A stream has been through all its nodes.
    pub fn nodes_done(self) -> u64 {
        self.start + self.longest
    }

    /// A stream has let go of the run.
    pub fn end(self) -> u64 {
        self.nodes_done() + 1
    }

    /// At a node a nanosecond, the count lasts for centuries.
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
    /// Each stream's progress when last read. Reading it again may be a cache miss.
    seen: [u64; STREAMS],
    /// The turn and rank of the node under way.
    current: (usize, usize),
    /// The first turn that has not been tried.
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

    /// Which of the threads this is. The caller's is 0.
    #[inline(always)]
    pub fn stream(&self) -> usize {
        self.stream
    }

    /// Blocks until another stream is past its node of this turn.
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
        // A failure that this node depends on was stored before a post that it has waited for.
        position >= self.resume && rank < self.failed.load(Relaxed)
    }

    /// Lets the streams that wait for this node go on. A worker's last node needs none.
    #[inline(always)]
    pub fn post(&mut self, position: usize) {
        if position + 1 >= self.resume {
            self.state.post(self.epoch.start + position as u64 + 1);
        }
    }

    /// Drops a value that never leaves this thread. As in a serial run, every node is done by then.
    #[inline(always)]
    pub fn release<T>(&mut self, slot: &mut Slot<T>) {
        if let Some(value) = slot.take_to_drop() {
            self.await_nodes();
            drop(value);
        }
    }

    /// Ends the caller's stream, where workers may [`release`](Self::release) the parts of `T`.
    #[inline(always)]
    pub fn allow_release<T>(&mut self) {
        if core::mem::needs_drop::<T>() {
            self.state.post(self.epoch.nodes_done());
        }
    }

    fn await_nodes(&mut self) {
        self.current = (AFTER_NODES, AFTER_NODES);
        if self.seen[self.stream] == 0 {
            // Its own entry has no other use.
            self.seen[self.stream] = u64::MAX;
            self.state.post(self.epoch.nodes_done());
            (0..STREAMS).for_each(|on| self.wait_for_progress(on, self.epoch.nodes_done()));
        }
    }

    /// Takes the stream to its end, and gives its failure of lowest rank. It never unwinds.
    #[inline(always)]
    pub(super) fn drive<E>(
        &mut self,
        code: &impl Fn(&mut Self) -> Result<(), E>,
    ) -> Option<Failure<E>> {
        let mut first = None::<Failure<E>>;
        let mut spare = None;
        loop {
            // A failure's destructor may panic too.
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
