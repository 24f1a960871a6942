//! The planner behind `dag!`: order, levels, streams and memory.
//!
//! Only the macro calls this crate, so its API may change in any release.
#![forbid(unsafe_code)]

mod graph;
mod plan;

pub use graph::{Buffer, Graph, InPlace, Node, Options};
pub use plan::{Fit, Layout, Plan, Wait};
