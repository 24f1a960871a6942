//! The tasks that run on a CUDA driver, simulated or real.

mod environment;

pub use environment::Environment;

use crate::command::{self, ask, cargo, root};
use anyhow::{Context, Result};
use std::{
    env,
    ffi::{OsStr, OsString},
    process,
};

/// `cargo xtask sim`: runs an example in the caller's folder, and exits as it does.
pub fn sim(example: &OsStr, args: &[OsString]) -> Result<()> {
    let mut run = Environment::simulated()?.apply(cargo());
    run.current_dir(env::current_dir()?)
        .args(["run", "--release", "--manifest-path"])
        .arg(root().join("Cargo.toml"))
        .args([
            "--package",
            "dag-examples",
            "--features",
            "cuda",
            "--example",
        ])
        .args([example, OsStr::new("--")])
        .args(args);
    let status = run.status().context("cannot start cargo")?;
    process::exit(
        status
            .code()
            .with_context(|| format!("the example was stopped ({status})"))?,
    )
}

/// `cargo xtask sim-test`: `cargo test` with the caller's arguments, ignored tests included.
pub fn sim_test(args: &[OsString]) -> Result<()> {
    let mut test = Environment::simulated()?.apply(cargo());
    test.arg("test").args(args);
    if !args.iter().any(|arg| arg == "--") {
        test.arg("--");
    }
    command::run(test.arg("--include-ignored"))
}

/// `cargo xtask gpu`: the tests and the launch benchmark, on a real device.
pub fn gpu() -> Result<()> {
    let devices = devices().context(
        "nvidia-smi finds no CUDA device; `cargo xtask test` runs the tests on a simulated one",
    )?;
    eprintln!("{devices}");
    let mut test = Environment::real()?.apply(cargo());
    test.env_remove("DAG_SIM")
        .args([
            "test",
            "--workspace",
            "--exclude",
            "xtask",
            "--all-features",
        ])
        .args(["--no-fail-fast", "--all-targets", "--", "--include-ignored"]);
    command::run(&mut test)?;
    launch_benchmark()
}

/// The machine's own CUDA devices, one a line.
pub fn devices() -> Option<String> {
    ask("nvidia-smi", &["--list-gpus"])
}

/// Times launches on a real device.
pub fn launch_benchmark() -> Result<()> {
    let mut bench = Environment::real()?.apply(cargo());
    command::run(bench.args(["bench", "--package", "dag-cuda-tests", "--bench", "launch"]))
}
