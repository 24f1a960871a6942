//! Graph mode: the first run builds a CUDA graph, and later runs update it.

pub(super) mod build;
mod hazards;
mod params;
mod subgraph;
pub(super) mod update;
