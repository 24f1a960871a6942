//! Reductions, scans, histograms and elementwise maths.
//!
//! Each op gives the same bytes on the CPU and on CUDA. Floats follow IEEE 754, subnormals
//! included, and a NaN result is always the positive quiet NaN with no payload. Buffers of the
//! wrong length are a panic on the CPU, and an error on CUDA.
//!
//! ```
//! use dag_kernels::array::{multiply, sum};
//!
//! dag_runtime::dag! {
//!     graph Dot {
//!         input a: [f32; 3];
//!         input b: [f32; 3];
//!         node products: [f32; 3] = multiply(&a, &b, &mut out);
//!         node dot: f32 = sum(&products);
//!         output dot;
//!     }
//! }
//!
//! assert_eq!(Dot::new().run(&[1.0, 2.0, 3.0], &[4.0, 5.0, 6.0]).dot, 32.0);
//! ```

mod bins;
mod maths;
mod prefix;
mod reduce;

twinned! {
    bins::{histogram};
    maths::{abs, add, divide, maximum, minimum, multiply, multiply_add, negate, offset, scale, sqrt, subtract};
    prefix::{exclusive_scan, inclusive_scan};
    reduce::{largest_error, max, min, sum};
}

/// The elements that one block reduces. It fixes the order of a sum of floats.
pub(crate) const TILE: usize = 2048;
