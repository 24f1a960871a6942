//! Ready ops for `dag!` graphs. None needs `std` or an allocator.
//!
//! An op is an ordinary function, so it also works outside a graph. It takes its data first, then
//! its settings, and the buffer it fills last. With the feature `cuda`, each op in [`array`](mod@array)
//! and [`codec`] has a CUDA twin that gives the same bytes. `cuda-unpinned` adds the twins too, and
//! leaves the choice of cudarc's `cuda-*` feature to you.
//!
//! ```
//! use dag_kernels::signal::{rms, to_float};
//!
//! let mut signal = [0.0; 2];
//! to_float(&[16384, -16384], &mut signal);
//! assert_eq!(rms(&signal), 0.5);
//! ```
#![no_std]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![cfg_attr(not(feature = "cuda-unpinned"), forbid(unsafe_code))]

/// Exports ops that have a CUDA twin. A twin is a module of the op's name. It is declared with or
/// without the feature, so that enabling CUDA cannot cause a clash with a user's names.
macro_rules! twinned {
    ($($file:ident::{$($op:ident),* $(,)?};)*) => {$(
        pub use $file::{$($op),*};
        $(
            #[cfg(not(feature = "cuda-unpinned"))]
            #[doc(hidden)]
            pub mod $op {}
        )*
    )*};
}

pub mod array;
pub mod codec;
#[cfg(feature = "cuda-unpinned")]
mod device;
mod number;
mod preconditions;
pub mod signal;

pub use number::{Integer, Number};
