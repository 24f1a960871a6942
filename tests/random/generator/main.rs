//! Writes one test for each seed: a random graph, and the same calls as plain Rust.
//!
//! `DAG_SEEDS=1000..1200 cargo test -p dag-random` tries other seeds.

mod graph;
mod source;

use std::{env, fs, path::Path};

fn main() {
    println!("cargo::rerun-if-env-changed=DAG_SEEDS");
    println!("cargo::rerun-if-changed=generator");
    let seeds = env::var("DAG_SEEDS").unwrap_or_else(|_| "0..100".into());
    let range = seeds
        .split_once("..")
        .and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    let tests: String = range
        .expect("DAG_SEEDS must be a range, such as 0..100")
        .map(|seed| source::test(seed, &graph::Graph::random(seed)))
        .collect();
    let file = Path::new(&env::var_os("OUT_DIR").unwrap()).join("graphs.rs");
    fs::write(file, tests).unwrap();
}
