//! `cargo xtask lint`: rustfmt, clippy and rustdoc, with every warning an error.

use crate::{
    metadata,
    parallel::step,
    shell::{CARGO, shell},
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
    for package in metadata::published()? {
        if !package.features.is_empty() {
            alone(&package.name, "")?;
        }
        for feature in package.features.keys() {
            alone(&package.name, feature)?;
        }
    }
    // An application may choose a later CUDA, which takes some of cudarc's functions away.
    alone("dag-runtime", "cuda-unpinned,cudarc/cuda-13000")?;
    alone("dag-examples", "")
}

fn check(arguments: &str) -> Result<()> {
    let sh = shell();
    sh.set_var("RUSTDOCFLAGS", "-D warnings");
    let cargo = sh.cmd(CARGO).args(arguments.split(' ')).quiet();
    Ok(step(&format!("cargo {arguments}"), || cargo.run())?)
}
