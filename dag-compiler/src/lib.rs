//! The compiler behind `dag!`. Depend on `dag-runtime`: this crate has no stable API.
#![forbid(unsafe_code)]
// The IR has facts that only the optional code generators read.
#![cfg_attr(not(all(feature = "cuda", feature = "threads")), allow(dead_code))]

// Each module imports only from those above it, which tests/stages.rs checks.

// What every stage uses.
mod config;
mod ids;
mod suggest;
mod syntax;

mod recovery;

mod errors;
mod limits;

// The stages, each after the data that it gives.
mod parse;

mod groups;
mod model;
mod size;

mod lower;

mod check;
mod editor;
mod plan;

mod ir;
mod schedule;

mod codegen;

// The entry points.
mod compile;
#[cfg(feature = "cuda")]
mod op;

pub use self::compile::{compile, print_ir};
pub use self::config::Config;
#[cfg(feature = "cuda")]
pub use self::op::compile_ops;
