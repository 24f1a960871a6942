//! Turns floats into integers, within an error bound.

use super::Error;
use crate::preconditions::Preconditions;
#[cfg(feature = "cuda-unpinned")]
use {
    crate::device::{
        Source,
        compact::{ONE_THREAD, Segments},
        fold::{Fold, tiles},
        source,
    },
    dag_runtime::cuda::Launch,
};

/// The multiples of twice the bound.
struct Grid {
    bound: f64,
    step: f64,
    per_unit: f64,
}

impl Grid {
    fn new(bound: f64) -> Self {
        // The step stays finite, so that no code stands for a NaN.
        let step = if bound > 0.0 {
            2.0 * bound.min(1e300)
        } else {
            0.0
        };
        Self {
            bound,
            step,
            per_unit: 1.0 / step,
        }
    }

    fn value(&self, code: i32) -> f32 {
        (f64::from(code) * self.step) as f32
    }

    /// The nearest code, and whether it stands for `x` within the bound once rounded to `f32`.
    fn encode(&self, x: f32) -> (i32, bool) {
        let nearest = libm::rint(f64::from(x) * self.per_unit);
        let fits = nearest.abs() <= f64::from(i32::MAX);
        let code = if fits { nearest as i32 } else { 0 };
        let error = (f64::from(self.value(code)) - f64::from(x)).abs();
        (code, fits && error <= self.bound)
    }
}

/// The absolute bound that is `fraction` of the range of the finite values. It is 0, which keeps
/// every value exactly, if they have no range or `fraction` is not positive.
///
/// ```
/// let x = [-1.0, f32::NAN, 3.0, f32::INFINITY];
/// assert_eq!(dag_kernels::codec::relative_bound(&x, 0.25), 1.0);
/// ```
#[must_use]
pub fn relative_bound(x: &[f32], fraction: f64) -> f64 {
    let mut low = f32::INFINITY;
    let mut high = f32::NEG_INFINITY;
    for &x in x.iter().filter(|x| x.is_finite()) {
        (low, high) = (low.min(x), high.max(x));
    }
    let range = f64::from(high) - f64::from(low);
    if range > 0.0 && fraction > 0.0 {
        range * fraction
    } else {
        0.0
    }
}

/// Gives each value the code of the nearest multiple of `2 * bound`, so that
/// [`dequantise`](fn@dequantise) returns an `f32` at most `bound` away.
///
/// A value that no `i32` code represents within the bound, such as a NaN, an infinity or a huge
/// one, is an outlier. Its index goes to `positions` and its bits to `exact`, in order, and `len`
/// counts them. If `bound` is not positive, every value is an outlier.
///
/// # Errors
/// [`Error::Overflow`] if `positions` is too short. The length of `x` is always enough.
///
/// # Panics
/// If `x` and `codes`, or `positions` and `exact`, differ in length, or `x` is longer than 2³² − 256.
///
/// ```
/// let mut codes = [0; 3];
/// let mut positions = [0];
/// let mut exact = [0];
/// let mut len = 0;
/// let x = [0.9, f32::INFINITY, -2.2];
/// dag_kernels::codec::quantise(&x, 0.5, &mut codes, &mut positions, &mut exact, &mut len)?;
/// assert_eq!((codes, positions, exact, len), ([1, 0, -2], [1], [0x7f80_0000], 1));
/// # Ok::<(), dag_kernels::codec::Error>(())
/// ```
pub fn quantise(
    x: &[f32],
    bound: f64,
    codes: &mut [i32],
    positions: &mut [u32],
    exact: &mut [i32],
    len: &mut u32,
) -> Result<(), Error> {
    preconditions(
        "quantise",
        [x.len(), codes.len()],
        [positions.len(), exact.len()],
    )
    .assert();
    let grid = Grid::new(bound);
    let mut count = 0;
    for (i, (&x, code)) in x.iter().zip(codes).enumerate() {
        let is_close;
        (*code, is_close) = grid.encode(x);
        if !is_close {
            if count < positions.len() {
                (positions[count], exact[count]) = (i as u32, x.to_bits() as i32);
            }
            count += 1;
        }
    }
    *len = Error::fit(count, positions.len())?;
    positions[count..].fill(0);
    exact[count..].fill(0);
    Ok(())
}

/// The inverse of [`quantise`](fn@quantise), up to the bound. Outliers come back bit for bit.
///
/// # Errors
/// [`Error::Damaged`] unless there are `len` positions, which rise and lie within `out`.
///
/// # Panics
/// If `codes` and `out`, or `positions` and `exact`, differ in length, or `out` is longer than
/// 2³² − 256.
///
/// ```
/// let mut out = [0.0; 3];
/// dag_kernels::codec::dequantise(&[1, 0, -2], &[1], &[0x7f80_0000], 1, 0.5, &mut out)?;
/// assert_eq!(out, [1.0, f32::INFINITY, -2.0]);
/// # Ok::<(), dag_kernels::codec::Error>(())
/// ```
pub fn dequantise(
    codes: &[i32],
    positions: &[u32],
    exact: &[i32],
    len: u32,
    bound: f64,
    out: &mut [f32],
) -> Result<(), Error> {
    preconditions(
        "dequantise",
        [codes.len(), out.len()],
        [positions.len(), exact.len()],
    )
    .assert();
    let grid = Grid::new(bound);
    let positions = Error::used(positions, len)?;
    if !positions.is_sorted_by(|a, b| a < b) {
        return Err(Error::Damaged);
    }
    for (out, &code) in out.iter_mut().zip(codes) {
        *out = grid.value(code);
    }
    for (&position, bits) in positions.iter().zip(exact) {
        let out = out.get_mut(position as usize).ok_or(Error::Damaged)?;
        *out = f32::from_bits(*bits as u32);
    }
    Ok(())
}

fn preconditions(
    op: &'static str,
    [n, out]: [usize; 2],
    [positions, exact]: [usize; 2],
) -> Preconditions {
    Preconditions::of(op).countable(n).same_length(n, out).that(
        positions == exact,
        "`positions` and `exact` must have one length",
    )
}

#[cfg(feature = "cuda-unpinned")]
const SOURCE: Source = source!("quantiser.cu");

// SAFETY: they touch `n` elements, a value a tile or segment, and outliers below the capacity.
// A position is used only after `check_outliers` has passed them all.
#[cfg(feature = "cuda-unpinned")]
dag_runtime::cuda::op! {
    pub unsafe twin fn relative_bound(cuda, x: &[f32], fraction: f64) -> f64 {
        let least = cuda.scratch::<f32>(2)?;
        for (side, sign) in [1.0_f32, -1.0].into_iter().enumerate() {
            let (launch, partial) = tiles::<f32>(cuda, x.len())?;
            cuda.launch(SOURCE.kernel("least_finite"), launch, (x, x.len(), sign, partial))?;
            Fold::Min.run(cuda, partial.as_ref(), least.slice(side..)?)?;
        }
        cuda.launch(SOURCE.kernel("relative_bound"), ONE_THREAD, (least, fraction, result))
    }

    pub unsafe twin fn quantise(
        cuda, x: &[f32], bound: f64, codes: &mut [i32], positions: &mut [u32], exact: &mut [i32], len: &mut u32,
    ) -> Result<(), Error> {
        let n = x.len();
        let capacity = positions.len();
        preconditions("quantise", [n, codes.len()], [capacity, exact.len()]).require(cuda)?;
        let segments @ Segments { launch, ends } = Segments::new(cuda, n)?;
        cuda.launch(SOURCE.kernel("quantise"), launch, (x, n, bound, codes, ends))?;
        segments.settle(cuda, capacity, len, failure)?;
        cuda.memset(positions, 0)?;
        cuda.memset(exact, 0)?;
        cuda.launch(SOURCE.kernel("gather_outliers"), launch, (x, n, bound, ends, positions, exact, capacity))
    }

    pub unsafe twin fn dequantise(
        cuda, codes: &[i32], positions: &[u32], exact: &[i32], len: u32, bound: f64, out: &mut [f32],
    ) -> Result<(), Error> {
        let n = codes.len();
        let capacity = positions.len();
        preconditions("dequantise", [n, out.len()], [capacity, exact.len()]).require(cuda)?;
        cuda.launch(SOURCE.kernel("dequantise"), Launch::threads(n), (codes, bound, out, n))?;
        let launch = Launch::threads(capacity.max(1));
        cuda.launch(SOURCE.kernel("check_outliers"), launch, (positions, len, capacity, n, failure))?;
        cuda.launch(SOURCE.kernel("scatter_outliers"), launch, (positions, exact, len, failure, out))
    }
}
