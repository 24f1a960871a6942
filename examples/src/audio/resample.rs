//! Changing the sample rate.

use rubato::{
    Async, FixedAsync, Resampler, SincInterpolationParameters, SincInterpolationType,
    WindowFunction, audioadapter_buffers::direct::InterleavedSlice,
};
use std::error::Error;

/// Resamples with a windowed sinc, which removes what the lower rate cannot hold.
pub fn resample(signal: &[f32], from: u32, to: u32) -> Result<Vec<f32>, String> {
    let attempt = || -> Result<_, Box<dyn Error>> {
        let filter = SincInterpolationParameters {
            // The length is in input samples, so it must grow with the rate to stay as steep.
            sinc_len: 256 * from.div_ceil(to) as usize,
            f_cutoff: None,
            interpolation: SincInterpolationType::Linear,
            oversampling_factor: 256,
            window: WindowFunction::Blackman2,
        };
        let ratio = f64::from(to) / f64::from(from);
        let mut resampler = Async::new_sinc(ratio, 1.0, &filter, 1024, 1, FixedAsync::Output)?;
        let input = InterleavedSlice::new(signal, 1, signal.len())?;
        Ok(resampler
            .process_all(&input, signal.len(), None)?
            .take_data())
    };
    attempt().map_err(|error| format!("cannot resample from {from} Hz: {error}"))
}
