//! Random graphs, compiled by the real macro, must give on every executor what a naive evaluation
//! gives.
#![cfg(test)]

mod ops;
mod play;
mod work;

#[allow(unused, clippy::all)]
mod graphs {
    use dag_runtime::{Arena, dag};

    use crate::ops::*;
    use crate::play::*;

    include!(concat!(env!("OUT_DIR"), "/graphs.rs"));
}
