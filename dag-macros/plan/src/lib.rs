//! The planner behind `dag!`: order, levels, streams and memory.
//!
//! Only the macro calls this crate, so its API may change in any release.
#![forbid(unsafe_code)]

mod check;
mod cycles;
mod graph;
mod plan;
mod simple;
mod topology;

pub use check::{Violation, check};
pub use cycles::cycles;
pub use graph::{Buffer, Graph, InPlace, Node, Options};
pub use plan::{Fit, Layout, Plan, Wait};
pub use simple::plan;
