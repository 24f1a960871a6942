//! `cargo xtask compat`: each release's tests, manual and examples, against today's crates.
//!
//! `releases.rs` lists the releases, and what is left out.

mod checkout;
mod manifests;
mod releases;

use crate::{
    cross::Cross,
    cuda,
    firmware::CORTEX_M4,
    metadata,
    parallel::step,
    shell::{CARGO, shell, target},
    user,
};
use anyhow::{Context, Result, ensure};
use checkout::Checkout;
use releases::{LEFT_OUT, Part, RELEASES, is_left_out};
use xshell::Shell;

/// The package that builds only for a board.
const FIRMWARE: &str = "dag-firmware";

/// Set to today's target folder, it shares the builds of dependencies. The release's programs have
/// the names of today's, so they go to a target folder of their own.
const BUILD_DIR: &str = "CARGO_BUILD_BUILD_DIR";

/// Checks every release, and names each step that fails.
pub fn run() -> Result<()> {
    let releases = RELEASES.iter().copied().map(Checkout::new);
    let releases = releases.collect::<Result<Vec<_>>>()?;
    for &(part, reason) in LEFT_OUT {
        checkout::leave_out(&releases, part)?;
        eprintln!("Leaving out {part:?}: {reason}");
    }
    let sh = cuda::simulated()?;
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
        let cargo = sh.clone();
        cargo.change_dir(&release.folder);
        cargo.set_var("CARGO_TARGET_DIR", release.folder.join("target"));
        cargo.set_var(BUILD_DIR, target()?);
        user::throwaway_builds(&cargo);
        let on_host = |arguments: &str| Ok(cargo.cmd(CARGO).args(arguments.split(' ')).run()?);
        let all = "--workspace --all-features";
        if check("the build", &|| {
            on_host(&format!("build {all} --all-targets --keep-going"))
        }) {
            let test = format!("test {all} --no-fail-fast --quiet");
            check("the tests", &|| {
                on_host(&format!("{test} --tests -- --include-ignored"))
            });
            check("the manual", &|| on_host(&format!("{test} --doc")));
            check("the examples", &|| examples(release, &sh));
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

fn examples(release: &Checkout, sh: &Shell) -> Result<()> {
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
        let program = release.folder.join("target/debug/examples").join(name);
        sh.cmd(program).ignore_stdout().run()?;
    }
    Ok(())
}

/// Builds every program, as a mere check would skip the assertions on an arena's size.
fn firmware(release: &Checkout) -> Result<()> {
    let package = release.kept().find(|package| package.name == FIRMWARE);
    let folder = metadata::folder(package.context("the release has no firmware")?);
    let cross = Cross::find(CORTEX_M4.target)?;
    let sh = shell();
    sh.change_dir(folder);
    sh.set_var(BUILD_DIR, cross.target_dir());
    // Only one of the programs has a logger to link.
    sh.set_var("DEFMT_LOG", "off");
    let cargo = cross.cargo(&sh, "build", &folder.join("target"));
    Ok(cargo
        .args(["--release", "--all-features", "--keep-going"])
        .run()?)
}
