//! The property that the tests and the fuzzer check of the compiler, and their inputs.

mod choices;
mod generate;
pub mod input;
mod mutate;
pub mod property;
pub mod seeds;
