//! An executor with a simulated clock, so that tests of waiting are exact and take no time.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::task::{Context, Poll, Wake, Waker};

thread_local! {
    static NOW: Cell<u64> = const { Cell::new(0) };
    /// The earliest time that a sleeper has asked for, and its waker.
    static ALARM: RefCell<Option<(u64, Waker)>> = const { RefCell::new(None) };
    static WOKEN: LazyLock<Arc<Woken>> = const { LazyLock::new(Arc::default) };
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// The ticks since this thread's last [`timed`] began.
pub fn now() -> u64 {
    NOW.get()
}

/// Waits for `ticks`, and gives `value`.
pub async fn after<T>(ticks: u64, value: T) -> T {
    let end = now() + ticks;
    poll_fn(|context| {
        if now() >= end {
            return Poll::Ready(());
        }
        ALARM.with_borrow_mut(|alarm| {
            if alarm.as_ref().is_none_or(|&(time, _)| end < time) {
                *alarm = Some((end, context.waker().clone()));
            }
        });
        Poll::Pending
    })
    .await;
    value
}

/// The future's output, and the ticks that it took. Only a thread's first call allocates.
///
/// # Panics
///
/// If the future is pending and nothing will wake it.
pub fn timed<F: Future>(future: F) -> (F::Output, u64) {
    let woken = WOKEN.with(|woken| Arc::clone(woken));
    let waker = Waker::from(woken.clone());
    let mut future = pin!(future);
    NOW.set(0);
    ALARM.set(None);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return (output, now());
        }
        if let Some((time, waker)) = ALARM.take() {
            NOW.set(time);
            waker.wake();
        }
        assert!(woken.0.swap(false, Ordering::Relaxed), "the future hangs");
    }
}

/// The future's output.
pub fn block_on<F: Future>(future: F) -> F::Output {
    timed(future).0
}
