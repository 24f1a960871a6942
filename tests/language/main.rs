//! The language, one module a feature.
#![deny(warnings)]

#[macro_use]
mod whole;

mod attributes;
mod bounds;
mod buffers;
mod cfg;
mod children;
mod control;
mod delays;
mod dims;
mod expressions;
mod failure;
mod filters;
mod generics;
mod groups;
mod hygiene;
mod large;
mod logging;
mod overlap;
mod plan;
mod profile;
mod sizes;
mod sources;
mod state;
mod steps;
mod storage;
mod syntax;
mod threads;
mod watched;
