//! The macro on large, deep, wrong and random input, without rustc.

mod capped;
mod deep;
mod large;
mod ops;
mod random;
mod refused;
