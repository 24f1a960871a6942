//! Host functions. Each runs on a thread of its own, so that a query need not wait for it.

use std::cell::RefCell;
use std::ffi::c_void;
use std::thread::JoinHandle;

use crate::clock::Epoch;
use crate::driver::Driver;
use crate::queue::Operation;
use crate::report::Kind;
use crate::work::HostFunction;

/// A host function that has started, and that the queue does not yet count as done.
pub struct Running {
    pub epoch: Epoch,
    label: String,
    /// Gives the CUDA calls that the function tried.
    thread: JoinHandle<Vec<&'static str>>,
}

impl Running {
    pub fn has_returned(&self) -> bool {
        self.thread.is_finished()
    }
}

thread_local! {
    /// Present only in a host function's thread: the calls that it has tried to make.
    static FORBIDDEN_CALLS: RefCell<Option<Vec<&'static str>>> = const { RefCell::new(None) };
}

/// Says whether this thread runs a host function, and if so notes the call for a report.
pub fn forbids(call: &'static str) -> bool {
    FORBIDDEN_CALLS.with_borrow_mut(|calls| calls.as_mut().map(|calls| calls.push(call)).is_some())
}

impl Driver {
    pub fn start_host_function(
        &mut self,
        operation: &Operation,
        function: HostFunction,
        data: usize,
    ) {
        let thread = std::thread::spawn(move || {
            FORBIDDEN_CALLS.set(Some(Vec::new()));
            // SAFETY: the program vouched for the function and its data when it issued them.
            unsafe { function(data as *mut c_void) };
            FORBIDDEN_CALLS.take().unwrap_or_default()
        });
        self.running.push(Running {
            epoch: operation.epoch,
            label: operation.label.clone(),
            thread,
        });
    }

    /// Waits for the host functions that `wanted` picks, and counts them as done.
    pub fn join_host_functions(&mut self, wanted: impl Fn(&Running) -> bool) {
        for running in self.running.extract_if(.., |running| wanted(running)) {
            for call in running.thread.join().unwrap_or_default() {
                let what = format!("{} called {call}", running.label);
                self.reports.add(Kind::Misuse, what);
            }
            self.queue.finish(running.epoch);
        }
    }
}
