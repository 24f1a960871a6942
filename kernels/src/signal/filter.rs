//! Filters that carry their state from one block to the next.

use super::math::{cos, sin};
use core::f64::consts::{FRAC_1_SQRT_2, TAU};

/// The filter `y[n] = x[n] - coefficient * x[n - 1]`, which lifts the treble of speech.
///
/// ```
/// let mut filter = dag_kernels::signal::PreEmphasis::new(0.5);
/// let mut out = [0.0; 2];
/// filter.apply(&[2.0, 4.0], &mut out);
/// assert_eq!(out, [2.0, 3.0]);
/// filter.apply(&[0.0, 0.0], &mut out);
/// assert_eq!(out, [-2.0, 0.0]);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct PreEmphasis {
    coefficient: f32,
    previous: f32,
}

impl PreEmphasis {
    /// A filter at rest. The usual `coefficient` for speech is 0.97.
    #[must_use]
    pub const fn new(coefficient: f32) -> Self {
        Self {
            coefficient,
            previous: 0.0,
        }
    }

    /// Filters the next block.
    ///
    /// # Panics
    /// If `out` and `x` differ in length.
    #[inline]
    pub fn apply(&mut self, x: &[f32], out: &mut [f32]) {
        assert!(
            out.len() == x.len(),
            "PreEmphasis: `out` must be as long as `x`"
        );
        for (out, &sample) in out.iter_mut().zip(x) {
            *out = sample - self.coefficient * self.previous;
            self.previous = sample;
        }
    }
}

/// A second-order recursive filter, in transposed direct form II.
///
/// ```
/// use dag_kernels::signal::Biquad;
///
/// let mut filter = const { Biquad::highpass(16_000.0, 100.0) };
/// let mut out = [0.0; 1024];
/// filter.apply(&[0.5; 1024], &mut out);
/// assert!(out[1023].abs() < 1e-4, "the offset is gone");
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Biquad {
    b: [f32; 3],
    a: [f32; 2],
    memory: [f32; 2],
}

impl Biquad {
    /// The filter `(b[0] + b[1]/z + b[2]/z²) / (1 + a[0]/z + a[1]/z²)`, at rest.
    #[must_use]
    pub const fn new(b: [f32; 3], a: [f32; 2]) -> Self {
        Self {
            b,
            a,
            memory: [0.0; 2],
        }
    }

    /// A Butterworth low-pass filter, 3 dB down at `cutoff`. Both arguments are in hertz.
    ///
    /// # Panics
    /// Unless `cutoff` lies between 0 and half of `rate`.
    #[must_use]
    pub const fn lowpass(rate: f32, cutoff: f32) -> Self {
        Self::butterworth(rate, cutoff, 1.0)
    }

    /// A Butterworth high-pass filter, 3 dB down at `cutoff`. Both arguments are in hertz.
    ///
    /// # Panics
    /// Unless `cutoff` lies between 0 and half of `rate`.
    #[must_use]
    pub const fn highpass(rate: f32, cutoff: f32) -> Self {
        Self::butterworth(rate, cutoff, -1.0)
    }

    /// The two kinds differ only in where their double zero is: at `z = -side`.
    const fn butterworth(rate: f32, cutoff: f32, side: f64) -> Self {
        assert!(
            0.0 < cutoff && cutoff < rate / 2.0,
            "Biquad: `cutoff` must lie between 0 and half of `rate`"
        );
        let angle = TAU * cutoff as f64 / rate as f64;
        let damping = sin(angle) * FRAC_1_SQRT_2;
        let scale = 1.0 / (1.0 + damping);
        let gain = (1.0 - side * cos(angle)) / 2.0 * scale;
        Self::new(
            [gain as f32, (2.0 * side * gain) as f32, gain as f32],
            [
                (-2.0 * cos(angle) * scale) as f32,
                ((1.0 - damping) * scale) as f32,
            ],
        )
    }

    /// Filters the next block.
    ///
    /// # Panics
    /// If `out` and `x` differ in length.
    #[inline]
    pub fn apply(&mut self, x: &[f32], out: &mut [f32]) {
        assert!(out.len() == x.len(), "Biquad: `out` must be as long as `x`");
        let Self {
            b,
            a,
            memory: [mut first, mut second],
        } = *self;
        for (out, &sample) in out.iter_mut().zip(x) {
            *out = b[0] * sample + first;
            first = b[1] * sample - a[0] * *out + second;
            second = b[2] * sample - a[1] * *out;
        }
        // In silence the memory would circle for ever among the subnormals, which are slow.
        let faded = first.abs() < 1e-30 && second.abs() < 1e-30;
        self.memory = if faded { [0.0; 2] } else { [first, second] };
    }
}
