//! Prefix sums.

#[cfg(feature = "cuda-unpinned")]
use crate::device::scan::Scan;
use crate::{Integer, preconditions::Preconditions};

/// Sets each element to the wrapping sum of `x` up to and including its place.
///
/// # Panics
/// If `out` and `x` differ in length.
///
/// ```
/// let mut out = [0; 3];
/// dag_kernels::array::inclusive_scan(&[1, 2, 3], &mut out);
/// assert_eq!(out, [1, 3, 6]);
/// ```
pub fn inclusive_scan<T: Integer>(x: &[T], out: &mut [T]) {
    Preconditions::of("inclusive_scan")
        .same_length(x.len(), out.len())
        .assert();
    let mut sum = T::zeroed();
    for (out, &x) in out.iter_mut().zip(x) {
        sum = sum.plus(x);
        *out = sum;
    }
}

/// Sets each element to the wrapping sum of `x` before its place.
///
/// # Panics
/// If `out` and `x` differ in length.
///
/// ```
/// let mut out = [0; 3];
/// dag_kernels::array::exclusive_scan(&[1, 2, 3], &mut out);
/// assert_eq!(out, [0, 1, 3]);
/// ```
pub fn exclusive_scan<T: Integer>(x: &[T], out: &mut [T]) {
    Preconditions::of("exclusive_scan")
        .same_length(x.len(), out.len())
        .assert();
    let mut sum = T::zeroed();
    for (out, &x) in out.iter_mut().zip(x) {
        *out = sum;
        sum = sum.plus(x);
    }
}

#[cfg(feature = "cuda-unpinned")]
dag_runtime::cuda::op! {
    pub twin fn inclusive_scan<T: Integer>(cuda, x: &[T], out: &mut [T]) {
        Preconditions::of("inclusive_scan").same_length(x.len(), out.len()).require(cuda)?;
        Scan::along(1, x.len()).run(cuda, x, out)
    }

    pub twin fn exclusive_scan<T: Integer>(cuda, x: &[T], out: &mut [T]) {
        Preconditions::of("exclusive_scan").same_length(x.len(), out.len()).require(cuda)?;
        Scan { exclusive: true, ..Scan::along(1, x.len()) }.run(cuda, x, out)
    }
}
