//! `cargo xtask lint`: rustfmt, clippy and rustdoc, with every warning an error.

use crate::{
    command::{self, cargo},
    lanes::step,
    published::Published,
};
use anyhow::Result;

const DENY: &str = "-- -D warnings";

/// Stops at the first that fails.
pub fn run() -> Result<()> {
    check("fmt --all --check")?;
    check("fmt --manifest-path examples/firmware/Cargo.toml --check")?;
    check(&format!(
        "clippy --locked --workspace --all-targets --all-features {DENY}"
    ))?;
    // The fuzzer is outside the workspace. Without its default feature it builds no C++.
    let fuzzer = "--manifest-path fuzz/Cargo.toml";
    check(&format!("fmt {fuzzer} --check"))?;
    check(&format!(
        "clippy {fuzzer} --no-default-features --target-dir target {DENY}"
    ))?;
    check("doc --workspace --all-features --no-deps")?;

    // Each library with no feature, then with each one alone: a workspace build merges them.
    let alone = |name: &str, feature: &str| {
        check(&format!(
            "clippy -p {name} --no-default-features --features={feature} {DENY}"
        ))
    };
    for published in Published::all()? {
        if published.features().next().is_some() {
            alone(published.name(), "")?;
        }
        published
            .features()
            .try_for_each(|feature| alone(published.name(), feature))?;
    }
    // An application may choose a later CUDA, which takes some of cudarc's functions away.
    alone("dag-runtime", "cuda-unpinned,cudarc/cuda-13000")?;
    alone("dag-examples", "")
}

fn check(arguments: &str) -> Result<()> {
    let mut cargo = cargo();
    cargo
        .args(arguments.split(' '))
        .env("RUSTDOCFLAGS", "-D warnings");
    step(&format!("cargo {arguments}"), || command::run(&mut cargo))
}
