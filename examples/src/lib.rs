//! What the examples, the firmware and the benchmarks share.
#![cfg_attr(not(feature = "std"), no_std)]

#[cfg(feature = "std")]
pub mod audio;
pub mod flow;
pub mod speech;
pub mod tiny;
