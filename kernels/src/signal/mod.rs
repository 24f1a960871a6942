//! Ops for a speech front end.
//!
//! They use only IEEE 754 arithmetic and `libm`, in a fixed order, so finite results have the
//! same bits on every target. Tables and filter coefficients come from `const fn`s, and can sit
//! in flash. An op that fills a buffer writes all of it, and panics if its length is wrong.
//!
//! ```
//! use dag_kernels::signal::{fft, hann, power, window};
//!
//! static HANN: [f32; 8] = hann();
//! let mut frame = [0.0; 8];
//! let mut bins = [0.0; 5];
//! window(&[1.0; 8], &HANN, &mut frame);
//! fft(&mut frame);
//! power(&frame, &mut bins);
//! assert!((bins[0] - 16.0).abs() < 1e-4);
//! ```

mod filter;
mod frame;
mod math;
mod measure;
mod mel;
mod scale;
mod spectrum;

pub use filter::{Biquad, PreEmphasis};
pub use frame::{History, decimate, hann, window};
pub use measure::{periodicity, rms, zero_crossings};
pub use mel::{MelBank, mel_bands};
pub use scale::{log, to_float};
pub use spectrum::{fft, power};
