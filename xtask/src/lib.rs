//! The tasks behind `cargo xtask`.

pub mod analyzer;
pub mod bench;
pub mod command;
pub mod compat;
pub mod cross;
pub mod cuda;
pub mod firmware;
pub mod fuzz;
pub mod install;
mod lanes;
pub mod lint;
mod metadata;
pub mod msrv;
pub mod package;
mod published;
pub mod sanitize;
pub mod test;
pub mod user;
