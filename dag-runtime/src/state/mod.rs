//! Builds, clones and updates a graph's states and delays, which may be too large for the stack.

mod cloning;
pub mod delay;
#[cfg(feature = "alloc")]
pub mod heap;
mod stack;

pub use cloning::{IsCopy, NotCopy};
