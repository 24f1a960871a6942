//! The macro on large, deep and random input, without rustc.

mod capped;
mod deep;
mod large;
mod random;
