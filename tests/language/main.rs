//! The language, one module a feature.
#![deny(warnings)]

mod buffers;
mod cfg;
mod dims;
mod expressions;
mod failure;
mod hygiene;
mod large;
mod plan;
mod state;
mod storage;
