//! Cutting a signal into frames.

use super::math::cos;
use core::f64::consts::TAU;

/// The last `N` samples of a signal, which turn its blocks into overlapping frames.
///
/// ```
/// let mut history = dag_kernels::signal::History::<1>::new();
/// let mut frame = [0.0; 3];
/// history.extend(&[1.0, 2.0], &mut frame);
/// assert_eq!(frame, [0.0, 1.0, 2.0]);
/// history.extend(&[3.0, 4.0], &mut frame);
/// assert_eq!(frame, [2.0, 3.0, 4.0]);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct History<const N: usize>([f32; N]);

impl<const N: usize> History<N> {
    /// A history of silence.
    #[must_use]
    pub const fn new() -> Self {
        Self([0.0; N])
    }

    /// Fills `out` with the `N` samples before `block`, and then `block`.
    ///
    /// # Panics
    /// Unless `out` is `N` longer than `block`.
    #[inline]
    pub fn extend(&mut self, block: &[f32], out: &mut [f32]) {
        assert!(
            out.len() == N + block.len(),
            "History<N>: `out` must be N longer than `block`"
        );
        out[..N].copy_from_slice(&self.0);
        out[N..].copy_from_slice(block);
        self.0.copy_from_slice(&out[block.len()..]);
    }
}

impl<const N: usize> Default for History<N> {
    fn default() -> Self {
        Self::new()
    }
}

/// Keeps the first of every `factor` samples. Low-pass filter `x` first, or it will alias.
///
/// # Panics
/// Unless `factor` is positive and `x` is exactly `factor` times as long as `out`.
///
/// ```
/// let mut out = [0.0; 2];
/// dag_kernels::signal::decimate(&[1.0, 2.0, 3.0, 4.0], 2, &mut out);
/// assert_eq!(out, [1.0, 3.0]);
/// ```
#[inline]
pub fn decimate(x: &[f32], factor: usize, out: &mut [f32]) {
    assert!(
        factor > 0 && out.len().checked_mul(factor) == Some(x.len()),
        "decimate: `x` must be `factor` times as long as `out`"
    );
    for (out, group) in out.iter_mut().zip(x.chunks_exact(factor)) {
        *out = group[0];
    }
}

/// The weights of a periodic Hann window, for [`window`].
///
/// ```
/// static HANN: [f32; 4] = dag_kernels::signal::hann();
/// assert_eq!(HANN, [0.0, 0.5, 1.0, 0.5]);
/// ```
#[must_use]
pub const fn hann<const N: usize>() -> [f32; N] {
    let mut weights = [0.0; N];
    let mut i = 0;
    while i < N {
        weights[i] = (0.5 - 0.5 * cos(TAU * i as f64 / N as f64)) as f32;
        i += 1;
    }
    weights
}

/// Multiplies each sample by its weight.
///
/// # Panics
/// Unless `x`, `weights` and `out` have one length.
///
/// ```
/// let mut out = [0.0; 2];
/// dag_kernels::signal::window(&[3.0, 4.0], &[1.0, 0.5], &mut out);
/// assert_eq!(out, [3.0, 2.0]);
/// ```
#[inline]
pub fn window(x: &[f32], weights: &[f32], out: &mut [f32]) {
    assert!(
        out.len() == x.len() && weights.len() == x.len(),
        "window: `weights` and `out` must be as long as `x`"
    );
    for ((out, sample), weight) in out.iter_mut().zip(x).zip(weights) {
        *out = sample * weight;
    }
}
