//! A graph on a thread of its own.

use core::sync::atomic::{AtomicBool, Ordering};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

/// A graph that runs again and again on its own thread, fed by its sources, until it is stopped.
///
/// Dropping it waits for the pass under way. A pass's panic then goes on in the owner, and so does
/// an error that [`stop`](Self::stop) was not called to take.
///
/// ```
/// use dag_runtime::{Running, dag};
///
/// dag! {
///     graph Ticks {
///         state count: u32 = 0;
///         #[source]
///         node tick: u32 = { count += 1; count };
///         output tick;
///     }
/// }
///
/// let (sender, receiver) = std::sync::mpsc::channel();
/// let running = Running::spawn(Ticks::new(), move |graph| sender.send(graph.run().tick))?;
/// assert!(receiver.iter().take(3).eq([1, 2, 3]));
/// let mut graph = running.stop()?;
/// assert!(graph.run().tick > 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use = "dropping this stops the graph"]
pub struct Running<G, E: core::fmt::Debug> {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<Result<G, E>>>,
}

impl<G, E: core::fmt::Debug> Running<G, E> {
    /// Calls `pass`, which runs the graph once and uses its outputs, until it fails or is stopped.
    ///
    /// # Errors
    ///
    /// If the system cannot start a thread.
    pub fn spawn(
        mut graph: G,
        mut pass: impl FnMut(&mut G) -> Result<(), E> + Send + 'static,
    ) -> std::io::Result<Self>
    where
        G: Send + 'static,
        E: Send + 'static,
    {
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = stop.clone();
        let thread = thread::Builder::new().name("dag".into()).spawn(move || {
            while !stopped.load(Ordering::Relaxed) {
                pass(&mut graph)?;
            }
            Ok(graph)
        })?;
        Ok(Self {
            stop,
            thread: Some(thread),
        })
    }

    /// Whether a pass has failed or panicked, so that the graph no longer runs.
    #[must_use]
    pub fn has_failed(&self) -> bool {
        self.thread.as_ref().is_some_and(JoinHandle::is_finished)
    }

    /// Waits for the pass under way, and gives the graph back.
    ///
    /// # Errors
    ///
    /// The error of the pass that failed.
    ///
    /// # Panics
    ///
    /// With the panic of a pass.
    pub fn stop(mut self) -> Result<G, E> {
        let outcome = self.join().expect("only this and `drop` join the thread");
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    fn join(&mut self) -> Option<thread::Result<Result<G, E>>> {
        self.stop.store(true, Ordering::Relaxed);
        self.thread.take().map(JoinHandle::join)
    }
}

impl<G, E: core::fmt::Debug> Drop for Running<G, E> {
    fn drop(&mut self) {
        match self.join() {
            _ if thread::panicking() => {}
            Some(Err(panic)) => std::panic::resume_unwind(panic),
            Some(Ok(Err(error))) => {
                panic!("a running graph failed, and `stop` was not called: {error:?}")
            }
            _ => {}
        }
    }
}
