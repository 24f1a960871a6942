//! The compiler behind `dag!`. Depend on `dag-runtime`: this crate has no stable API.
#![forbid(unsafe_code)]

mod broken;
mod check;
mod compile;
mod config;
mod editor;
mod errors;
mod expand;
mod generics;
mod groups;
mod limits;
mod lineage;
mod lower;
mod model;
#[cfg(feature = "cuda")]
mod op;
mod overlap;
mod parse;
mod planning;
mod size;
mod suggest;
mod syntax;

pub use self::compile::compile;
pub use self::config::Config;
#[cfg(feature = "cuda")]
pub use self::op::compile_ops;
