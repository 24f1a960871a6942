//! Ops that reduce a block to one number.

/// The root mean square, or 0 for no samples.
///
/// ```
/// assert_eq!(dag_kernels::signal::rms(&[1.0, -7.0]), 5.0);
/// ```
#[inline]
#[must_use]
pub fn rms(x: &[f32]) -> f32 {
    if x.is_empty() {
        return 0.0;
    }
    libm::sqrtf(dot(x, x) / x.len() as f32)
}

/// How many neighbouring pairs have one negative sample. Zero, of either sign, is not negative.
///
/// ```
/// assert_eq!(dag_kernels::signal::zero_crossings(&[1.0, -1.0, -2.0, 0.0, 3.0]), 2);
/// ```
#[inline]
#[must_use]
pub fn zero_crossings(x: &[f32]) -> u32 {
    x.windows(2)
        .map(|pair| u32::from((pair[0] < 0.0) != (pair[1] < 0.0)))
        .sum()
}

/// How well `x` repeats with a period of `shortest` to `longest` samples: 1 if exactly, near 0
/// for white noise, and 0 for silence.
///
/// It is the highest normalised correlation of `x[longest..]` with the samples one period earlier.
///
/// # Panics
/// Unless `0 < shortest <= longest < x.len()`.
///
/// ```
/// use dag_kernels::signal::periodicity;
///
/// let x = [1.0, -1.0, 0.0, 1.0, -1.0, 0.0, 1.0, -1.0, 0.0];
/// assert_eq!(periodicity(&x, 2, 3), 1.0);
/// assert_eq!(periodicity(&x, 1, 2), 0.0);
/// ```
#[inline]
#[must_use]
pub fn periodicity(x: &[f32], shortest: usize, longest: usize) -> f32 {
    assert!(
        0 < shortest && shortest <= longest && longest < x.len(),
        "periodicity: periods must rise from 1, and be shorter than `x`"
    );
    let recent = &x[longest..];
    let norm = libm::sqrtf(dot(recent, recent));
    let mut best = 0.0;
    for earlier in x.windows(recent.len()).take(longest - shortest + 1) {
        let product = dot(recent, earlier);
        if product > 0.0 {
            let scale = norm * libm::sqrtf(dot(earlier, earlier));
            if scale > 0.0 && product > best * scale {
                best = product / scale;
            }
        }
    }
    // Rounding can carry a perfect match past 1.
    f32::min(best, 1.0)
}

#[inline]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum + a * b)
}
