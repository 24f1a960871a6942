//! Ops that move data or order work. With the feature `cuda` or `cuda-unpinned` each has a
//! CUDA twin.
//!
//! ```
//! use dag_runtime::ops::{copy, fill, join};
//!
//! dag_runtime::dag! {
//!     graph Pad {
//!         input x: [u8; 2];
//!         node ones: [u8; 4] = fill(1, &mut out);
//!         #[in_place(ones)]
//!         node padded: [u8; 4] = copy(&x, &mut out[1..3]);
//!         #[after(padded)]
//!         node done = join();
//!         output padded;
//!     }
//! }
//!
//! assert_eq!(Pad::new().run(&[7, 8]).padded, &[1, 7, 8, 1]);
//! ```

use bytemuck::Pod;

/// Copies a slice. On CUDA it is a copy node.
///
/// # Panics
///
/// If the lengths differ.
///
/// ```
/// let mut out = [0; 2];
/// dag_runtime::ops::copy(&[1_u8, 2], &mut out);
/// assert_eq!(out, [1, 2]);
/// ```
#[inline]
pub fn copy<T: Pod>(from: &[T], out: &mut [T]) {
    out.copy_from_slice(from);
}

/// Sets every element. On CUDA it is one memset or kernel node, and the host must know `value`.
///
/// ```
/// let mut out = [0; 2];
/// dag_runtime::ops::fill(7_u8, &mut out);
/// assert_eq!(out, [7, 7]);
/// ```
#[inline]
pub fn fill<T: Pod>(value: T, out: &mut [T]) {
    out.fill(value);
}

/// Sets the first `width` elements of each row that has so many, where rows start `pitch` elements
/// apart. On CUDA it is one pitched memset or kernel node.
///
/// # Panics
///
/// If `width` is above `pitch`.
///
/// ```
/// let mut image = [0; 5];
/// dag_runtime::ops::fill_rows(9_u8, 2, 3, &mut image);
/// assert_eq!(image, [9, 9, 0, 9, 9]);
/// ```
#[inline]
pub fn fill_rows<T: Pod>(value: T, width: usize, pitch: usize, out: &mut [T]) {
    assert!(width <= pitch, "rows cannot be wider than their pitch");
    for row in out
        .chunks_mut(pitch.max(1))
        .filter_map(|row| row.get_mut(..width))
    {
        row.fill(value);
    }
}

/// Does nothing: a point for `#[after]` to gather branches at. On CUDA it is an empty node.
/// The [module](self) has an example.
#[inline]
pub fn join() {}

/// Calls `function`. On CUDA it is a host node, so `function` must make no CUDA call.
///
/// ```
/// dag_runtime::ops::callback(|| println!("half way"));
/// ```
#[inline]
pub fn callback<F: FnMut() + Send + 'static>(mut function: F) {
    function();
}

/// Calls `function` on the data. On CUDA that is a copy to the host, a host node and a copy back.
///
/// ```
/// let mut longest = [0];
/// dag_runtime::ops::on_host(|x: &[u8], out: &mut [usize]| out[0] = x.len(), &[1, 2], &mut longest);
/// assert_eq!(longest, [2]);
/// ```
#[inline]
pub fn on_host<T: Pod, U: Pod, F: FnMut(&[T], &mut [U]) + Send + 'static>(
    mut function: F,
    from: &[T],
    out: &mut [U],
) {
    function(from, out);
}

/// An op's CUDA twin is a module with the op's name. These empty modules reserve the names when
/// CUDA is off, so that enabling the feature cannot make a user's names clash.
macro_rules! reserve {
    ($($op:ident)*) => {$(
        #[cfg(not(feature = "cuda-unpinned"))]
        #[doc(hidden)]
        pub mod $op {}
    )*};
}

reserve!(copy fill fill_rows join callback on_host);

#[cfg(feature = "cuda-unpinned")]
crate::cuda::op! {
    pub twin fn copy<T: Pod>(cuda, from: &[T], out: &mut [T]) {
        cuda.copy(from, out)
    }

    pub twin fn fill<T: Pod>(cuda, value: T, out: &mut [T]) {
        cuda.memset(out, value.get()?)
    }

    pub twin fn fill_rows<T: Pod>(cuda, value: T, width: usize, pitch: usize, out: &mut [T]) {
        cuda.memset_rows(out, value.get()?, width.get()?, pitch.get()?)
    }

    pub twin fn join(_cuda) {
        Ok(())
    }

    pub twin fn callback<F: FnMut() + Send + 'static>(cuda, function: F) {
        cuda.callback(function.get()?)
    }

    pub twin fn on_host<T: Pod, U: Pod, F: FnMut(&[T], &mut [U]) + Send + 'static>(
        cuda, function: F, from: &[T], out: &mut [U],
    ) {
        cuda.on_host(from, out, function.get()?)
    }

    /// `record_event(&event)` records a `CudaEvent` input. It runs only on CUDA.
    ///
    /// ```
    /// use dag_runtime::cuda::cudarc::driver::CudaEvent;
    /// use dag_runtime::ops::{record_event, wait_event};
    ///
    /// dag_runtime::dag! {
    ///     #[dag(run_on(cuda))]
    ///     graph Relay {
    ///         input ready: CudaEvent;
    ///         input done: CudaEvent;
    ///         node start = wait_event(&ready);
    ///         #[after(start)]
    ///         node end = record_event(&done);
    ///     }
    /// }
    /// ```
    pub fn record_event(cuda, #[host] event: &cudarc::driver::CudaEvent) {
        cuda.record_event(event)
    }

    /// `wait_event(&event)` waits for a `CudaEvent` input. It runs only on CUDA, and
    /// [`record_event`] has an example.
    pub fn wait_event(cuda, #[host] event: &cudarc::driver::CudaEvent) {
        cuda.wait_event(event)
    }
}
