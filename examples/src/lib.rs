//! What the examples, the firmware and the benchmarks share. `README.md` lists the examples.
#![cfg_attr(not(feature = "std"), no_std)]

#[cfg(feature = "std")]
pub mod audio;
pub mod flow;
pub mod speech;
pub mod tiny;

/// The Rust in the pages of the manual that need CUDA or the ready ops.
#[cfg(all(doctest, feature = "cuda"))]
mod manual {
    #[doc = include_str!("../../docs/cuda.md")]
    mod cuda {}
    #[doc = include_str!("../../docs/kernels.md")]
    mod kernels {}
    #[doc = include_str!("../../docs/simulator.md")]
    mod simulator {}
}
