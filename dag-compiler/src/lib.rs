//! The compiler behind `dag!`. Depend on `dag-runtime`: this crate has no stable API.
#![forbid(unsafe_code)]
// The IR has facts that only the optional code generators read.
#![cfg_attr(not(all(feature = "cuda", feature = "threads")), allow(dead_code))]

// tests/layers.rs keeps the order in which these may import each other.
mod check;
mod codegen;
mod compile;
mod config;
mod editor;
mod errors;
mod groups;
mod ids;
mod ir;
mod limits;
mod lower;
mod model;
#[cfg(feature = "cuda")]
mod op;
mod parse;
mod plan;
mod recovery;
mod schedule;
mod size;
mod suggest;
mod syntax;

pub use self::compile::compile;
pub use self::config::Config;
#[cfg(feature = "cuda")]
pub use self::op::compile_ops;
