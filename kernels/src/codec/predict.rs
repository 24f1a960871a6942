//! Replaces each integer by its difference from what its neighbours predict.

use crate::{Integer, array::inclusive_scan, preconditions::Preconditions};
#[cfg(feature = "cuda-unpinned")]
use {
    crate::device::{scan::Scan, source},
    dag_runtime::cuda::Launch,
};

/// Subtracts from each element the one before it, wrapping. The first stays as it is.
///
/// # Panics
/// If `out` and `x` differ in length.
///
/// ```
/// let mut out = [0; 3];
/// dag_kernels::codec::delta(&[5, 7, 6], &mut out);
/// assert_eq!(out, [5, 2, -1]);
/// ```
pub fn delta<T: Integer>(x: &[T], out: &mut [T]) {
    Preconditions::of("delta")
        .same_length(x.len(), out.len())
        .assert();
    let mut before = T::zeroed();
    for (out, &x) in out.iter_mut().zip(x) {
        *out = x.minus(before);
        before = x;
    }
}

/// The inverse of [`delta`](fn@delta).
///
/// # Panics
/// If `out` and `x` differ in length.
///
/// ```
/// let mut out = [0; 3];
/// dag_kernels::codec::undelta(&[5, 2, -1], &mut out);
/// assert_eq!(out, [5, 7, 6]);
/// ```
pub fn undelta<T: Integer>(x: &[T], out: &mut [T]) {
    Preconditions::of("undelta")
        .same_length(x.len(), out.len())
        .assert();
    inclusive_scan(x, out);
}

/// The Lorenzo residuals of a grid: the wrapping difference along each axis in turn, with zeros
/// outside the grid. `shape` is `[x, y, z]` with x fastest, and 1 for an axis that is not there.
///
/// # Panics
/// Unless `x` and `out` both have as many elements as `shape`.
///
/// ```
/// let mut out = [0; 6];
/// dag_kernels::codec::lorenzo(&[1, 2, 3, 11, 12, 13], [3, 2, 1], &mut out);
/// assert_eq!(out, [1, 1, 1, 10, 0, 0]);
/// ```
pub fn lorenzo<T: Integer>(x: &[T], shape: [usize; 3], out: &mut [T]) {
    grid("lorenzo", x.len(), shape, out.len()).assert();
    if x.is_empty() {
        return;
    }
    for (x, out) in x.chunks(shape[0]).zip(out.chunks_mut(shape[0])) {
        delta(x, out);
    }
    for (inner, len) in slow_axes(shape) {
        for block in out.chunks_mut(inner * len) {
            for step in (1..len).rev() {
                combine(block, inner, step, T::minus);
            }
        }
    }
}

/// The inverse of [`lorenzo`](fn@lorenzo).
///
/// # Panics
/// Unless `x` and `out` both have as many elements as `shape`.
///
/// ```
/// let mut out = [0; 6];
/// dag_kernels::codec::unlorenzo(&[1, 1, 1, 10, 0, 0], [3, 2, 1], &mut out);
/// assert_eq!(out, [1, 2, 3, 11, 12, 13]);
/// ```
pub fn unlorenzo<T: Integer>(x: &[T], shape: [usize; 3], out: &mut [T]) {
    grid("unlorenzo", x.len(), shape, out.len()).assert();
    if x.is_empty() {
        return;
    }
    for (x, out) in x.chunks(shape[0]).zip(out.chunks_mut(shape[0])) {
        undelta(x, out);
    }
    for (inner, len) in slow_axes(shape) {
        for block in out.chunks_mut(inner * len) {
            for step in 1..len {
                combine(block, inner, step, T::plus);
            }
        }
    }
}

/// Combines each element of slice `step` with the one a slice earlier.
fn combine<T: Copy>(block: &mut [T], inner: usize, step: usize, with: impl Fn(T, T) -> T) {
    let (before, slice) = block[(step - 1) * inner..].split_at_mut(inner);
    for (value, before) in slice.iter_mut().zip(before) {
        *value = with(*value, *before);
    }
}

/// The stride and length of y and z, where that is above 1.
fn slow_axes([x, y, z]: [usize; 3]) -> impl Iterator<Item = (usize, usize)> {
    [(x, y), (x * y, z)].into_iter().filter(|&(_, len)| len > 1)
}

fn grid(op: &'static str, n: usize, shape: [usize; 3], out: usize) -> Preconditions {
    let elements = shape.into_iter().fold(1, usize::saturating_mul);
    let preconditions = Preconditions::of(op).same_length(n, out);
    preconditions.that(elements == n, "`x` must have as many elements as `shape`")
}

// SAFETY: both slices have `n` elements, a whole grid, and a neighbour is read only if it is in it.
#[cfg(feature = "cuda-unpinned")]
dag_runtime::cuda::op! {
    pub unsafe twin fn delta<T: Integer>(cuda, x: &[T], out: &mut [T]) {
        let n = x.len();
        Preconditions::of("delta").same_length(n, out.len()).require(cuda)?;
        cuda.launch(source!("predict.cu").unsigned::<T>("delta"), Launch::threads(n), (x, out, n))
    }

    pub twin fn undelta<T: Integer>(cuda, x: &[T], out: &mut [T]) {
        Preconditions::of("undelta").same_length(x.len(), out.len()).require(cuda)?;
        Scan::along(1, x.len()).run(cuda, x, out)
    }

    pub unsafe twin fn lorenzo<T: Integer>(cuda, x: &[T], shape: [usize; 3], out: &mut [T]) {
        let n = x.len();
        let shape = shape.get()?;
        grid("lorenzo", n, shape, out.len()).require(cuda)?;
        let row = shape[0];
        let plane = shape[0].saturating_mul(shape[1]);
        let kernel = source!("predict.cu").unsigned::<T>("lorenzo");
        cuda.launch(kernel, Launch::threads(n), (x, row, plane, out, n))
    }

    pub twin fn unlorenzo<T: Integer>(cuda, x: &[T], shape: [usize; 3], out: &mut [T]) {
        let shape = shape.get()?;
        grid("unlorenzo", x.len(), shape, out.len()).require(cuda)?;
        if x.is_empty() {
            return Ok(());
        }
        Scan::along(1, shape[0]).run(cuda, x, out)?;
        slow_axes(shape).try_for_each(|(inner, len)| Scan::along(inner, len).run(cuda, out.as_ref(), out))
    }
}
