//! Ops that move data or order work. With the `cuda` feature each has a CUDA twin.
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
#[inline]
pub fn copy<T: Pod>(from: &[T], out: &mut [T]) {
    out.copy_from_slice(from);
}

/// Sets every element. On CUDA it is a memset node, and the host must know `value`.
#[inline]
pub fn fill<T: Pod>(value: T, out: &mut [T]) {
    out.fill(value);
}

/// Sets the first `width` elements of each row that has so many, where rows start `pitch` elements
/// apart. On CUDA it is a pitched memset node.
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

#[cfg(feature = "cuda")]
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
    pub fn record_event(cuda, #[host] event: &cudarc::driver::CudaEvent) {
        cuda.record_event(event)
    }

    /// `wait_event(&event)` waits for a `CudaEvent` input. It runs only on CUDA.
    pub fn wait_event(cuda, #[host] event: &cudarc::driver::CudaEvent) {
        cuda.wait_event(event)
    }
}
