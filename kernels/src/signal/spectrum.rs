//! The spectrum of a real signal.

/// Replaces a real signal by its discrete Fourier transform, unscaled.
///
/// Bin `k` has its real part at `2 * k` and its imaginary part at `2 * k + 1`. The first and last
/// bins are real, and share a pair: bin 0 is at index 0, and bin `N / 2` at index 1.
///
/// In a graph, give the node `#[in_place(signal)]` and call `fft(&mut out)`.
///
/// ```
/// let mut x = [1.0, 2.0, 3.0, 4.0];
/// dag_kernels::signal::fft(&mut x);
/// assert_eq!(x, [10.0, -2.0, -2.0, 2.0]);
/// ```
///
/// `N` is a power of two from 2 to 4096. Any other length does not compile:
///
/// ```compile_fail,E0080
/// dag_kernels::signal::fft(&mut [0.0; 400]);
/// ```
#[inline]
pub fn fft<const N: usize>(x: &mut [f32; N]) {
    const {
        assert!(
            N.is_power_of_two() && 2 <= N && N <= 4096,
            "fft: the length must be a power of two from 2 to 4096; pad the frame with zeros"
        );
    }
    macro_rules! by_length {
        ($($transform:ident)*) => {$(
            if let Ok(x) = x.as_mut_slice().try_into() {
                let _ = microfft::real::$transform(x);
            }
        )*};
    }
    // Exactly one length fits, and the optimiser drops the others.
    by_length!(rfft_2 rfft_4 rfft_8 rfft_16 rfft_32 rfft_64 rfft_128 rfft_256);
    by_length!(rfft_512 rfft_1024 rfft_2048 rfft_4096);
}

/// The squared magnitude of each bin that [`fft`] left in `spectrum`, from 0 Hz to half the rate.
///
/// # Panics
/// Unless `spectrum` has an even, positive length `n`, and `out` has `n / 2 + 1`.
///
/// ```
/// let mut out = [0.0; 3];
/// dag_kernels::signal::power(&[10.0, -2.0, -2.0, 2.0], &mut out);
/// assert_eq!(out, [100.0, 8.0, 4.0]);
/// ```
#[inline]
pub fn power(spectrum: &[f32], out: &mut [f32]) {
    let (even, rest) = spectrum.split_at(spectrum.len() & !1);
    let pairs: &[[f32; 2]] = bytemuck::cast_slice(even);
    assert!(
        !pairs.is_empty() && rest.is_empty() && out.len() == pairs.len() + 1,
        "power: `out` must be one longer than half of `spectrum`"
    );
    let [first, last] = pairs[0];
    out[0] = first * first;
    for (out, [re, im]) in out[1..].iter_mut().zip(&pairs[1..]) {
        *out = re * re + im * im;
    }
    out[pairs.len()] = last * last;
}
