//! Changes of scale, sample by sample.

/// Converts 16-bit samples to floats from -1 up to, but not including, 1.
///
/// # Panics
/// If `out` and `pcm` differ in length.
///
/// ```
/// let mut out = [0.0; 3];
/// dag_kernels::signal::to_float(&[i16::MIN, 0, 16384], &mut out);
/// assert_eq!(out, [-1.0, 0.0, 0.5]);
/// ```
#[inline]
pub fn to_float(pcm: &[i16], out: &mut [f32]) {
    assert!(
        out.len() == pcm.len(),
        "to_float: `out` must be as long as `pcm`"
    );
    for (out, &sample) in out.iter_mut().zip(pcm) {
        *out = f32::from(sample) * (1.0 / 32768.0);
    }
}

/// Takes the natural logarithm of each value, or of `floor` if that is larger.
///
/// A positive `floor` keeps silence finite. A NaN stays a NaN.
///
/// # Panics
/// If `out` and `x` differ in length.
///
/// ```
/// let mut out = [0.0; 2];
/// dag_kernels::signal::log(&[1.0, 0.0], 0.5, &mut out);
/// assert_eq!(out, [0.0, -core::f32::consts::LN_2]);
/// ```
#[inline]
pub fn log(x: &[f32], floor: f32, out: &mut [f32]) {
    assert!(out.len() == x.len(), "log: `out` must be as long as `x`");
    for (out, &value) in out.iter_mut().zip(x) {
        *out = libm::logf(if value < floor { floor } else { value });
    }
}
