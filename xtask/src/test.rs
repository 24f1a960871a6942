//! `cargo xtask test`: every test, with the tools it needs.

use crate::{
    command::{self, cargo},
    cuda::Environment,
    firmware::{self, BUILDS},
    lanes::{beside, both, step},
    lint,
};
use anyhow::Result;
use std::env;

/// The tasks that are tests too, longest first. Only `compat` builds in the main target folder.
const TASKS: &[&str] = &["compat", "msrv", "asan", "package", "tsan"];

/// Installs what is missing, then runs everything.
pub fn run() -> Result<()> {
    run_after(|| Ok(()), || Ok(()))
}

/// `cargo xtask ci`: the same, with each lint before the build that it guards.
pub fn with_lints() -> Result<()> {
    run_after(lint::run, || step("clippy-firmware", firmware::clippy))
}

fn run_after(on_host: fn() -> Result<()>, on_boards: fn() -> Result<()>) -> Result<()> {
    // Asked now, as the build replaces this program's file.
    let xtask = env::current_exe()?;
    let test = |cuda: &Environment, name: &str, arguments: &[&str]| {
        let mut test = cuda.apply(cargo());
        test.args(["test", "--workspace", "--all-features", "--no-fail-fast"]);
        step(name, || command::run(test.args(arguments)))
    };
    let host = || -> Result<_> {
        on_host()?;
        let cuda = step("the simulated driver", Environment::simulated)?;
        test(&cuda, "building the tests", &["--all-targets", "--no-run"])?;
        Ok(cuda)
    };
    // The tests would build these too, but with no sign of progress.
    let boards = || {
        on_boards()?;
        let mut builds = BUILDS.into_iter();
        step("building the firmware", || {
            builds.try_for_each(|build| build.compile().map(drop))
        })
    };
    let (cuda, boards) = both(host, boards);
    let cuda = cuda?;
    boards?;

    // Two runs, since `--include-ignored` would also compile the doc examples marked `ignore`.
    let tests = || {
        let all = test(
            &cuda,
            "the tests",
            &["--all-targets", "--", "--include-ignored"],
        );
        all.and(test(&cuda, "the doc tests", &["--doc"]))
    };
    beside(tests, &xtask, TASKS)
}
