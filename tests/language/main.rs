//! The language, one module a feature.
#![deny(warnings)]

mod buffers;
mod cfg;
mod children;
mod control;
mod delays;
mod dims;
mod expressions;
mod failure;
mod filters;
mod groups;
mod hygiene;
mod large;
mod overlap;
mod plan;
mod sources;
mod state;
mod storage;
mod whole;
