//! The streams of an async graph, as one future that polls them in turn.

use core::cell::{Cell, UnsafeCell};
use core::future::poll_fn;
use core::task::{Context, Poll};

/// A cell that the streams of one run share. The plan's waits order their accesses.
#[repr(transparent)]
pub struct StreamCell<T: ?Sized>(UnsafeCell<T>);

// SAFETY: a shared reference gives only a raw pointer, and all its users are parts of one future.
// The value may move between threads with that future, but two threads never use it at once.
unsafe impl<T: ?Sized + Send> Sync for StreamCell<T> {}

impl<T> StreamCell<Option<T>> {
    /// A cell for a value that a node has yet to return.
    #[inline(always)]
    #[must_use]
    pub const fn empty() -> Self {
        Self(UnsafeCell::new(None))
    }
}

impl<T: ?Sized> StreamCell<T> {
    /// Shares `value` for as long as it is borrowed.
    #[inline(always)]
    pub fn of(value: &mut T) -> &Self {
        // SAFETY: the layouts are the same, and nothing else can reach `value` meanwhile.
        unsafe { &*(&raw mut *value as *const Self) }
    }

    /// The value's address. Call this for each use: a future that kept the pointer across an
    /// `.await` would not be `Send`.
    #[inline(always)]
    pub const fn get(&self) -> *mut T {
        self.0.get()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    /// It awaits a node's future, whose waker will signal when to poll again.
    Running,
    /// It is blocked until `stream` has finished `count` nodes.
    Waiting {
        stream: usize,
        count: usize,
    },
    Finished,
}

/// The progress of each of `N` streams.
pub struct Progress<const N: usize> {
    counts: [Cell<usize>; N],
    statuses: [Cell<Status>; N],
}

// SAFETY: the caller of `new` guarantees that one future makes every call.
unsafe impl<const N: usize> Sync for Progress<N> {}

impl<const N: usize> Progress<N> {
    /// # Safety
    ///
    /// Only the future that owns it uses it.
    #[inline]
    #[must_use]
    pub const unsafe fn new() -> Self {
        Self {
            counts: [const { Cell::new(0) }; N],
            statuses: [const { Cell::new(Status::Running) }; N],
        }
    }

    /// Notes that `stream` has finished `count` nodes.
    #[inline]
    pub fn reach(&self, stream: usize, count: usize) {
        self.counts[stream].set(count);
    }

    /// Suspends stream `own` until `stream` has finished `count` nodes. It needs no waker, since
    /// [`Self::join`] resumes the stream within the same poll.
    #[inline]
    pub fn wait(&self, own: usize, stream: usize, count: usize) -> impl Future<Output = ()> {
        poll_fn(move |_| {
            if self.counts[stream].get() >= count {
                return Poll::Ready(());
            }
            self.statuses[own].set(Status::Waiting { stream, count });
            Poll::Pending
        })
    }

    /// Polls the streams, each by its index, until all have finished or one has failed.
    #[inline]
    pub fn join<E>(
        &self,
        mut poll: impl FnMut(usize, &mut Context<'_>) -> Poll<Result<(), E>>,
    ) -> impl Future<Output = Result<(), E>> {
        poll_fn(move |context| {
            let mut is_first_round = true;
            loop {
                let mut has_polled = false;
                for (index, status) in self.statuses.iter().enumerate() {
                    let is_due = match status.get() {
                        Status::Running => is_first_round,
                        Status::Waiting { stream, count } => self.counts[stream].get() >= count,
                        Status::Finished => false,
                    };
                    if is_due {
                        has_polled = true;
                        status.set(Status::Running);
                        if poll(index, context)?.is_ready() {
                            status.set(Status::Finished);
                        }
                    }
                }
                if !has_polled {
                    break;
                }
                is_first_round = false;
            }
            let is_finished = |status: &Cell<Status>| status.get() == Status::Finished;
            match self.statuses.iter().all(is_finished) {
                true => Poll::Ready(Ok(())),
                false => Poll::Pending,
            }
        })
    }
}

#[cfg(test)]
mod assertions {
    use static_assertions::{
        assert_eq_align, assert_eq_size, assert_impl_all, assert_not_impl_any,
    };

    use super::*;

    // `of` casts a reference.
    assert_eq_size!(StreamCell<[u16; 3]>, [u16; 3]);
    assert_eq_align!(StreamCell<[u16; 3]>, [u16; 3]);
    // A run's future holds references to these, and is `Send` exactly if its values are.
    assert_impl_all!(Progress<2>: Send, Sync);
    assert_impl_all!(StreamCell<Cell<u8>>: Send, Sync);
    assert_not_impl_any!(StreamCell<*const u8>: Send, Sync);
}
