//! Ops that fold an array to one number.

use super::TILE;
#[cfg(feature = "cuda-unpinned")]
use crate::device::{fold::Fold, fold::tiles, source};
use crate::{Number, preconditions::Preconditions};

/// The sum. Integers wrap. Floats are added as a tree whose shape depends only on the length, so
/// the result is reproducible and its rounding error grows with the logarithm of the length.
///
/// ```
/// assert_eq!(dag_kernels::array::sum(&[0.5, 1.0, 2.0]), 3.5);
/// ```
#[must_use]
pub fn sum<T: Number>(x: &[T]) -> T {
    let mut span = 1;
    while x.len().div_ceil(span) > TILE {
        span *= TILE;
    }
    tile_sum(x, span).canonical()
}

/// Adds the sums of up to a tile of spans, in the order of a block of 8 warps.
fn tile_sum<T: Number>(x: &[T], span: usize) -> T {
    let mut threads = [T::zeroed(); 256];
    for round in x.chunks(span.saturating_mul(threads.len())) {
        if span == 1 {
            for (thread, &x) in threads.iter_mut().zip(round) {
                *thread = thread.plus(x);
            }
        } else {
            for (thread, part) in threads.iter_mut().zip(round.chunks(span)) {
                *thread = thread.plus(tile_sum(part, span / TILE));
            }
        }
    }
    threads.chunks_mut(32).fold(T::zeroed(), |total, warp| {
        for distance in [16, 8, 4, 2, 1] {
            for lane in 0..distance {
                warp[lane] = warp[lane].plus(warp[lane + distance]);
            }
        }
        total.plus(warp[0])
    })
}

/// The least element. NaNs are ignored, and -0 is below 0. If no element is left, it is the type's
/// highest value, which for floats is infinity.
///
/// ```
/// assert_eq!(dag_kernels::array::min(&[f32::NAN, 2.0, -1.0]), -1.0);
/// ```
#[must_use]
pub fn min<T: Number>(x: &[T]) -> T {
    let lesser = |least, &x: &T| if x.is_below(least) { x } else { least };
    x.iter().fold(T::HIGHEST, lesser)
}

/// The greatest element, by the rules of [`min`](fn@min).
///
/// ```
/// assert_eq!(dag_kernels::array::max(&[3_u8, 7, 5]), 7);
/// ```
#[must_use]
pub fn max<T: Number>(x: &[T]) -> T {
    let greater = |most: T, &x: &T| if most.is_below(x) { x } else { most };
    x.iter().fold(T::LOWEST, greater)
}

/// The largest distance between elements at the same place. Equal bits are 0 apart, and any other
/// pair with a NaN is infinitely far apart.
///
/// # Panics
/// If `a` and `b` differ in length.
///
/// ```
/// use dag_kernels::array::largest_error;
///
/// assert_eq!(largest_error(&[1.0, f32::NAN], &[1.25, f32::NAN]), 0.25);
/// assert_eq!(largest_error(&[1.0], &[f32::NAN]), f64::INFINITY);
/// ```
#[must_use]
pub fn largest_error(a: &[f32], b: &[f32]) -> f64 {
    pair(a.len(), b.len()).assert();
    let differing = a.iter().zip(b).filter(|(a, b)| a.to_bits() != b.to_bits());
    differing
        .map(|(&a, &b)| (f64::from(a) - f64::from(b)).abs())
        .map(|error| if error.is_nan() { f64::INFINITY } else { error })
        .fold(0.0, f64::max)
}

fn pair(a: usize, b: usize) -> Preconditions {
    Preconditions::of("largest_error").that(a == b, "`a` and `b` must have one length")
}

// SAFETY: each `result` is one value. `largest_error` reads `n` of each, and writes one a tile.
#[cfg(feature = "cuda-unpinned")]
dag_runtime::cuda::op! {
    pub unsafe twin fn sum<T: Number>(cuda, x: &[T]) -> T {
        Fold::Sum.run(cuda, x, result)
    }

    pub unsafe twin fn min<T: Number>(cuda, x: &[T]) -> T {
        Fold::Min.run(cuda, x, result)
    }

    pub unsafe twin fn max<T: Number>(cuda, x: &[T]) -> T {
        Fold::Max.run(cuda, x, result)
    }

    pub unsafe twin fn largest_error(cuda, a: &[f32], b: &[f32]) -> f64 {
        pair(a.len(), b.len()).require(cuda)?;
        let (launch, errors) = tiles::<f64>(cuda, a.len())?;
        cuda.launch(source!("reduce.cu").kernel("largest_error"), launch, (a, b, a.len(), errors))?;
        Fold::Max.run(cuda, errors.as_ref(), result)
    }
}
