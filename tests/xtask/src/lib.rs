//! The tasks behind `cargo xtask`.

pub mod command;
pub mod cross;
pub mod cuda;
pub mod firmware;
pub mod install;
pub mod sanitize;
pub mod test;
