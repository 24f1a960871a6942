//! `cargo xtask compat`: each release's tests, manual and examples, against today's crates.
//!
//! `releases.rs` lists the releases, and what is left out.

mod checkout;
mod manifests;
mod releases;

use crate::{
    command::{self, cargo, target},
    cross::Cross,
    cuda::Environment,
    firmware::CORTEX_M4,
    lanes::step,
    metadata,
    user::QUICK,
};
use anyhow::{Context, Result, ensure};
use checkout::Checkout;
use releases::{LEFT_OUT, Part, RELEASES, is_left_out};
use std::{
    path::Path,
    process::{Command, Stdio},
};

/// The package that builds only for a board.
const FIRMWARE: &str = "dag-firmware";

/// Checks every release, and names each step that fails.
pub fn run() -> Result<()> {
    let releases = RELEASES.iter().copied().map(Checkout::new);
    let releases = releases.collect::<Result<Vec<_>>>()?;
    for &(part, reason) in LEFT_OUT {
        checkout::leave_out(&releases, part)?;
        eprintln!("Leaving out {part:?}: {reason}");
    }
    let cuda = Environment::simulated()?;
    let mut errors = Vec::new();
    for release in &releases {
        manifests::write(release)?;
        let mut check = |name: &str, work: &dyn Fn() -> Result<()>| {
            let name = format!("{name} of {}", release.commit);
            let outcome = step(&name, work).context(name);
            outcome
                .map_err(|error| errors.push(format!("{error:#}")))
                .is_ok()
        };
        let on_host = |arguments: &str| {
            let mut cargo = cuda.apply(cargo());
            cargo.current_dir(&release.folder).envs(QUICK);
            cargo.env("CARGO_TARGET_DIR", release.folder.join("target"));
            share_builds(cargo.args(arguments.split(' ')), &target()?)
        };
        let all = "--workspace --all-features";
        if check("the build", &|| {
            on_host(&format!("build {all} --all-targets --keep-going"))
        }) {
            let test = format!("test {all} --no-fail-fast --quiet");
            check("the tests", &|| {
                on_host(&format!("{test} --tests -- --include-ignored"))
            });
            check("the manual", &|| on_host(&format!("{test} --doc")));
            check("the examples", &|| examples(release, &cuda));
        }
        check("the firmware", &|| firmware(release));
    }
    ensure!(
        errors.is_empty(),
        "a release's programs fail with today's crates:\n{}",
        errors.join("\n")
    );
    Ok(())
}

/// Runs cargo with today's builds of the dependencies, which are in the target folder `shared`.
/// The programs go to the command's own target folder, as they have the names of today's.
fn share_builds(cargo: &mut Command, shared: &Path) -> Result<()> {
    command::run(cargo.env("CARGO_BUILD_BUILD_DIR", shared))
}

fn examples(release: &Checkout, cuda: &Environment) -> Result<()> {
    let examples = release
        .examples()
        .filter(|name| !is_left_out(Part::Run(name)));
    let cases = release
        .kept()
        .flat_map(|package| release.passing_cases(package));
    for name in examples
        .map(String::from)
        .chain(cases.map(|(name, _)| name))
    {
        eprintln!("Running {name}");
        let program = release.folder.join("target/debug/examples").join(name);
        let mut example = cuda.apply(Command::new(program));
        command::run(example.stdin(Stdio::null()).stdout(Stdio::null()))?;
    }
    Ok(())
}

/// Builds every program, as a mere check would skip the assertions on an arena's size.
fn firmware(release: &Checkout) -> Result<()> {
    let package = release.kept().find(|package| package["name"] == FIRMWARE);
    let folder = metadata::folder(package.context("the release has no firmware")?);
    let cross = Cross::find(CORTEX_M4.target)?;
    let mut cargo = cross.cargo_in("build", folder, &folder.join("target"));
    // Only one of the programs has a logger to link.
    cargo.env("DEFMT_LOG", "off");
    cargo.args(["--release", "--all-features", "--keep-going"]);
    share_builds(&mut cargo, &cross.target_dir())
}
