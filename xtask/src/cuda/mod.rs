//! The tasks that run on a CUDA driver, simulated or real.

pub mod conformance;
mod environment;

pub use environment::simulated;

use crate::shell::{CARGO, probe, root, shell};
use anyhow::{Context, Result};
use std::{
    env,
    ffi::{OsStr, OsString},
    process::{self, Command},
};
use xshell::cmd;

/// `cargo xtask sim`: runs an example in the caller's folder, and exits with its status.
pub fn sim(example: &OsStr, args: &[OsString]) -> Result<()> {
    let sh = simulated()?;
    sh.change_dir(env::current_dir()?);
    let manifest = root().join("Cargo.toml");
    let run = cmd!(
        sh,
        "{CARGO} run --release --manifest-path {manifest} --package dag-examples --features cuda
         --example {example} -- {args...}"
    );
    // xshell would close the example's standard input.
    let status = Command::from(run).status().context("cannot start cargo")?;
    let code = status.code();
    process::exit(code.with_context(|| format!("the example was stopped ({status})"))?)
}

/// `cargo xtask sim-test`: `cargo test` with the caller's arguments, ignored tests included.
pub fn sim_test(args: &[OsString], harness: &[OsString]) -> Result<()> {
    let sh = simulated()?;
    let dashes = args.iter().all(|arg| arg != "--").then_some("--");
    let test = cmd!(sh, "{CARGO} test {args...} {dashes...} {harness...}");
    Ok(test.arg("--include-ignored").run()?)
}

/// `cargo xtask gpu`: the tests and the launch benchmark, on a real device.
pub fn gpu() -> Result<()> {
    let devices = devices().context(
        "nvidia-smi finds no CUDA device; `cargo xtask test` runs the tests on a simulated one",
    )?;
    eprintln!("{devices}");
    let sh = environment::real()?;
    let test = || {
        let all = ["--all-features", "--all-targets", "--no-fail-fast"];
        cmd!(sh, "{CARGO} test --workspace --exclude xtask {all...} --").env_remove("DAG_SIM")
    };
    let query = cmd!(
        sh,
        "nvidia-smi --query-gpu=compute_cap --format=csv,noheader"
    );
    let unsupported = unsupported_tests(probe(query));
    let skips = unsupported.iter().flat_map(|filter| ["--skip", filter]);
    let outcome = test().arg("--include-ignored").args(skips).run();
    // Without `--include-ignored`, the harness lists each as ignored, with its reason.
    test().args(unsupported).run()?;
    outcome?;
    launch_benchmark()
}

/// Name filters for the tests that cannot run on devices of these compute capabilities, one a line.
fn unsupported_tests(capabilities: Option<String>) -> &'static [&'static str] {
    let is_sm80 = |line: &str| line.trim().parse().is_ok_and(|version: f32| version >= 8.0);
    match capabilities.is_some_and(|lines| lines.lines().all(is_sm80)) {
        true => &["::sim_"],
        false => &["::sim_", "::sm80_"],
    }
}

/// The machine's own CUDA devices, one a line.
pub fn devices() -> Option<String> {
    let sh = shell();
    probe(cmd!(sh, "nvidia-smi --list-gpus"))
}

/// Times launches on a real device.
pub fn launch_benchmark() -> Result<()> {
    let sh = environment::real()?;
    Ok(cmd!(
        sh,
        "{CARGO} bench --package dag-cuda-benches --bench launch"
    )
    .run()?)
}
