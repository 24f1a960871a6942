//! Moves the sign to the lowest bit.

use crate::preconditions::Preconditions;
#[cfg(feature = "cuda-unpinned")]
use {crate::device::source, dag_runtime::cuda::Launch};

/// Maps 0, -1, 1, -2, .. to 0, 1, 2, 3, .., so that small values of either sign have few bits.
///
/// # Panics
/// If `out` and `x` differ in length.
///
/// ```
/// let mut out = [0; 3];
/// dag_kernels::codec::zigzag(&[-1, 1, i32::MIN], &mut out);
/// assert_eq!(out, [1, 2, u32::MAX]);
/// ```
pub fn zigzag(x: &[i32], out: &mut [u32]) {
    Preconditions::of("zigzag")
        .same_length(x.len(), out.len())
        .assert();
    for (out, x) in out.iter_mut().zip(x) {
        *out = (x << 1 ^ x >> 31) as u32;
    }
}

/// The inverse of [`zigzag`](fn@zigzag).
///
/// # Panics
/// If `out` and `x` differ in length.
///
/// ```
/// let mut out = [0; 3];
/// dag_kernels::codec::unzigzag(&[1, 2, u32::MAX], &mut out);
/// assert_eq!(out, [-1, 1, i32::MIN]);
/// ```
pub fn unzigzag(x: &[u32], out: &mut [i32]) {
    Preconditions::of("unzigzag")
        .same_length(x.len(), out.len())
        .assert();
    for (out, x) in out.iter_mut().zip(x) {
        *out = (x >> 1 ^ (x & 1).wrapping_neg()) as i32;
    }
}

// SAFETY: each touches `x.len()` elements of both slices, and writes only `out`.
#[cfg(feature = "cuda-unpinned")]
dag_runtime::cuda::op! {
    pub unsafe twin fn zigzag(cuda, x: &[i32], out: &mut [u32]) {
        Preconditions::of("zigzag").same_length(x.len(), out.len()).require(cuda)?;
        cuda.launch(source!("sign.cu").kernel("zigzag"), Launch::threads(x.len()), (x, out, x.len()))
    }

    pub unsafe twin fn unzigzag(cuda, x: &[u32], out: &mut [i32]) {
        Preconditions::of("unzigzag").same_length(x.len(), out.len()).require(cuda)?;
        cuda.launch(source!("sign.cu").kernel("unzigzag"), Launch::threads(x.len()), (x, out, x.len()))
    }
}
