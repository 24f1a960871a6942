//! Writes one test for each seed: a random graph, and what its naive evaluation gives.
//!
//! `DAG_SEEDS=1000..1200 DAG_CUDA_SEEDS=1000..1050 cargo xtask sim-test -p dag-random` tries other
//! seeds. The tests are written to `graphs.rs` in the build's output folder.

mod graph;
mod naive;
mod node;
mod random;
mod source;
mod test;
#[path = "../src/work.rs"]
mod work;

use std::{env, fs, ops::Range, path::Path};

fn seeds(variable: &str, default: Range<u64>) -> Range<u64> {
    println!("cargo::rerun-if-env-changed={variable}");
    let Ok(text) = env::var(variable) else {
        return default;
    };
    text.split_once("..")
        .and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?))
        .unwrap_or_else(|| panic!("{variable} must be a range, such as 0..100"))
}

fn main() {
    let on_host =
        seeds("DAG_SEEDS", 0..60).map(|seed| test::on_host(seed, &random::graph(seed, false)));
    let on_cuda =
        seeds("DAG_CUDA_SEEDS", 0..20).map(|seed| test::on_cuda(seed, &random::graph(seed, true)));
    let file = Path::new(&env::var_os("OUT_DIR").unwrap()).join("graphs.rs");
    fs::write(file, on_host.chain(on_cuda).collect::<String>()).unwrap();
}
