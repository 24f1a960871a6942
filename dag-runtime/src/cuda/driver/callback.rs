//! Rust closures that the driver calls in stream order, on a thread of its own.

use core::any::Any;
use core::ffi::c_void;
use core::ptr::NonNull;
use std::boxed::Box;
use std::panic::{AssertUnwindSafe, catch_unwind};

trait Task: Send + FnMut() {
    fn as_any(&mut self) -> &mut dyn Any;
}

impl<F: Any + Send + FnMut()> Task for F {
    fn as_any(&mut self) -> &mut dyn Any {
        self
    }
}

struct Inner {
    task: Box<dyn Task>,
    node: &'static str,
    panicked: bool,
}

/// Held by raw pointer, since the driver uses it while its owner is moved or borrowed. The owner
/// calls these methods, and drops it, only while no run is in flight.
pub(crate) struct Callback(NonNull<Inner>);

impl Callback {
    pub(crate) fn new() -> Self {
        let inner = Inner {
            task: Box::new(|| ()),
            node: "",
            panicked: false,
        };
        Self(NonNull::from(Box::leak(Box::new(inner))))
    }

    fn inner(&mut self) -> &mut Inner {
        // SAFETY: the box is ours, and the driver is not using it.
        unsafe { self.0.as_mut() }
    }

    /// Stores the task, and returns the data pointer for [`enter`]. It allocates only if the
    /// previous task had another type.
    pub(crate) fn set<F: FnMut() + Send + 'static>(
        &mut self,
        node: &'static str,
        task: F,
    ) -> *mut c_void {
        let inner = self.inner();
        inner.node = node;
        inner.panicked = false;
        match (*inner.task).as_any().downcast_mut() {
            Some(slot) => *slot = task,
            None => inner.task = Box::new(task),
        }
        self.0.as_ptr().cast()
    }

    /// The task's node, if the task has panicked since the previous call.
    pub(crate) fn take_panic(&mut self) -> Option<&'static str> {
        let inner = self.inner();
        core::mem::take(&mut inner.panicked).then_some(inner.node)
    }
}

impl Drop for Callback {
    fn drop(&mut self) {
        // SAFETY: this is the box that `new` leaked.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// # Safety
///
/// `data` is from [`Callback::set`], and that callback is alive and otherwise unused.
pub(crate) unsafe extern "C" fn enter(data: *mut c_void) {
    // SAFETY: the caller's promise.
    let inner = unsafe { &mut *data.cast::<Inner>() };
    if let Err(payload) = catch_unwind(AssertUnwindSafe(&mut inner.task)) {
        inner.panicked = true;
        drop(payload);
    }
}
