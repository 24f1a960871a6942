//! The stages of an error-bounded compressor, each with its inverse.
//!
//! Each op gives the same bytes, and the same [`Error`], on the CPU and on CUDA. An output of
//! variable length is a buffer, whose size is its capacity, and a length; the rest of the buffer is
//! zeroed. After an error the outputs are unspecified. An inverse takes any data without a panic.
//! Buffers of the wrong length are a panic on the CPU, and an error on CUDA.
//!
//! ```
//! use dag_kernels::codec::{Error, delta, encode_runs};
//!
//! dag_runtime::dag! {
//!     #[dag(error = Error)]
//!     graph Ramps {
//!         input x: [u8; 6];
//!         node steps: [u8; 6] = delta(&x, &mut out);
//!         node runs: { values: [u8; 2], lengths: [u32; 2], len: u32 } =
//!             encode_runs(&steps, &mut out.values, &mut out.lengths, &mut out.len)?;
//!         output runs.values as values, runs.lengths as lengths;
//!     }
//! }
//!
//! let mut ramps = Ramps::new();
//! let runs = ramps.run(&[1, 2, 3, 4, 6, 8]).unwrap();
//! assert_eq!((runs.values, runs.lengths), (&[1, 2], &[4, 2]));
//! let error = ramps.run(&[1, 2, 4, 6, 9, 12]).unwrap_err();
//! assert_eq!(error.into_inner(), Error::Overflow { needed: 3 });
//! ```

mod error;
mod packing;
mod planes;
mod predict;
mod quantiser;
mod runs;
mod sign;
mod zeros;

pub use error::Error;

twinned! {
    packing::{bit_width, pack_bits, unpack_bits};
    planes::{bitshuffle, unbitshuffle};
    predict::{delta, lorenzo, undelta, unlorenzo};
    quantiser::{dequantise, quantise, relative_bound};
    runs::{decode_runs, encode_runs};
    sign::{unzigzag, zigzag};
    zeros::{eliminate_zeros, restore_zeros};
}
