//! `cargo xtask package`: makes the packages, and installs them as a user would.

mod contents;
mod snapshot;

use crate::{
    metadata,
    shell::{CARGO, shell},
    user::{self, Crate},
};
use anyhow::{Context, Result, ensure};
use snapshot::Snapshot;
use std::path::Path;
use xshell::cmd;

/// Runs the README's example from the packages, and from a git URL.
pub fn run() -> Result<()> {
    let crates = metadata::published()?;
    let scratch = tempfile::tempdir()?;
    let scratch = scratch.path();
    let snapshot = Snapshot::take()?;
    snapshot.check_out(&scratch.join("clone"))?;

    eprintln!("Packaging the crates");
    let sh = shell();
    sh.change_dir(scratch.join("clone"));
    sh.set_var("CARGO_TARGET_DIR", scratch.join("target"));
    user::throwaway_builds(&sh);
    let packages = crates.iter().flat_map(|each| ["--package", &each.name]);
    cmd!(sh, "{CARGO} package --locked {packages...}").run()?;

    // The patches stand in for a registry, so every version requirement has to hold.
    let mut dependencies = String::new();
    let mut patches = String::from("[patch.crates-io]\n");
    for each in &crates {
        let name = each.name.as_str();
        let version = each.version.to_string();
        cmd!(
            sh,
            "tar -C {scratch} -xzf {scratch}/target/package/{name}-{version}.crate"
        )
        .run()?;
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
    // Cargo reads every manifest in a git dependency, and reports a bad one without failing.
    let sh = user.shell();
    let run = cmd!(sh, "{CARGO} run --color=never")
        .ignore_status()
        .output()?;
    let log = String::from_utf8_lossy(&run.stderr);
    ensure!(run.status.success(), "the example failed:\n{log}");
    ensure!(!log.lines().any(is_complaint), "cargo complains:\n{log}");
    Ok(())
}

fn is_complaint(line: &str) -> bool {
    line.starts_with("error") || line.starts_with("warning") && !line.contains("network error")
}
