//! Random graphs, compiled by the real macro, must give what a naive evaluation gives.
#![cfg(test)]

mod ops;

#[allow(unused_variables, unused_mut, dead_code, noop_method_call, clippy::all)]
mod graphs {
    use std::borrow::Borrow;

    use bytemuck::{Zeroable, bytes_of, bytes_of_mut};
    use dag_runtime::{Arena, dag};

    use crate::ops::*;

    include!(concat!(env!("OUT_DIR"), "/graphs.rs"));
}
