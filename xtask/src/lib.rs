//! The tasks behind `cargo xtask`.

pub mod analyzer;
pub mod bench;
pub mod compat;
pub mod cross;
pub mod cuda;
pub mod firmware;
pub mod fuzz;
pub mod install;
pub mod lint;
mod metadata;
pub mod msrv;
pub mod package;
mod parallel;
pub mod sanitize;
pub mod shell;
pub mod test;
pub mod user;
