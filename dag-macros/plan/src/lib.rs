//! The planner behind `dag!`: order, levels, streams and memory.
//!
//! Only the macro calls this crate, so its API may change in any release.
#![forbid(unsafe_code)]

mod budget;
mod canonical;
mod check;
mod cycles;
mod graph;
mod hash;
mod memory;
mod order;
mod pack;
mod plan;
mod planner;
mod problem;
mod streams;
mod topology;

pub use check::{Violation, check};
pub use cycles::cycles;
pub use graph::{Buffer, Graph, InPlace, Node, Options};
pub use plan::{Fit, Layout, Plan, Wait};
pub use planner::plan;
pub use streams::DEFAULT_STREAMS;
