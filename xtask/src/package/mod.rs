//! `cargo xtask package`: makes the packages, and installs them as a user would.

mod contents;
mod snapshot;

use crate::{
    command::{self, cargo},
    published::Published,
    user::{self, Crate},
};
use anyhow::{Context, Result, ensure};
use snapshot::Snapshot;
use std::{path::Path, process::Command};

/// Runs the README's example from the packages, and from a git URL.
pub fn run() -> Result<()> {
    let (crates, scratch) = (Published::all()?, tempfile::tempdir()?);
    let scratch = scratch.path();
    let snapshot = Snapshot::take()?;
    snapshot.check_out(&scratch.join("clone"))?;

    eprintln!("Packaging the crates");
    let mut package = cargo();
    package
        .current_dir(scratch.join("clone"))
        .args(["package", "--locked"])
        .args(crates.iter().flat_map(|each| ["--package", each.name()]))
        .env("CARGO_TARGET_DIR", scratch.join("target"));
    command::run(package.envs(user::QUICK))?;

    // The patches stand in for a registry, so every version requirement has to hold.
    let mut dependencies = String::new();
    let mut patches = String::from("[patch.crates-io]\n");
    for each in &crates {
        let (name, version) = (each.name(), each.version());
        let archive = format!("target/package/{name}-{version}.crate");
        let mut tar = Command::new("tar");
        command::run(tar.current_dir(scratch).args(["-xzf", &archive]))?;
        let folder = scratch.join(format!("{name}-{version}"));
        contents::check(each, &folder).with_context(|| format!("the package of {name}"))?;
        patches += &format!("{name} = {{ path = {} }}\n", user::quoted(&folder));
        if ["dag-runtime", "dag-kernels"].contains(&name) {
            dependencies += &format!("{name} = \"{version}\"\n");
        }
    }
    eprintln!("Running the README's example from the packages");
    run_example(scratch, "from-packages", &(dependencies + &patches))?;

    eprintln!("Running the README's example from a git URL");
    let dependency = format!("dag-runtime = {{ git = \"{}\" }}\n", snapshot.url());
    run_example(scratch, "from-git", &dependency)
}

fn run_example(scratch: &Path, name: &str, dependencies: &str) -> Result<()> {
    let user = Crate::new(scratch, name, &format!("[dependencies]\n{dependencies}"))?;
    user.write("src/main.rs", &user::readme_example()?)?;
    user.lock_as("Cargo.lock")?;
    // Cargo reads every manifest in a git dependency, and grumbles at a bad one without failing.
    let run = user
        .enter(cargo())
        .args(["run", "--color=never"])
        .output()?;
    let log = String::from_utf8_lossy(&run.stderr);
    ensure!(run.status.success(), "the example failed:\n{log}");
    ensure!(!log.lines().any(is_complaint), "cargo complains:\n{log}");
    Ok(())
}

fn is_complaint(line: &str) -> bool {
    line.starts_with("error") || line.starts_with("warning") && !line.contains("network error")
}
