//! `cargo xtask test`: every test, with the tools it needs.

use crate::{
    cuda,
    firmware::{self, BUILDS},
    lint,
    parallel::{join, step, with_background},
    shell::CARGO,
};
use anyhow::Result;
use std::env;
use xshell::{Shell, cmd};

/// The tasks that are tests too, longest first. Only `compat` builds in the main target folder.
const TASKS: &[&str] = &[
    "compat",
    "msrv",
    "asan",
    "package",
    "tsan",
    "sim-conformance",
];

/// Installs what is missing, then runs everything.
pub fn run() -> Result<()> {
    run_after(|| Ok(()), || Ok(()))
}

/// `cargo xtask ci`: the same, with each lint before the build that it guards.
pub fn with_lints() -> Result<()> {
    run_after(lint::run, || step("clippy-firmware", firmware::clippy))
}

fn run_after(on_host: fn() -> Result<()>, on_boards: fn() -> Result<()>) -> Result<()> {
    // Read now, as the build replaces this program's file.
    let xtask = env::current_exe()?;
    let test = |sh: &Shell, name: &str, args: &[&str]| -> Result<()> {
        let test = cmd!(
            sh,
            "{CARGO} test --workspace --all-features --no-fail-fast {args...}"
        );
        Ok(step(name, || test.run())?)
    };
    let host = || -> Result<_> {
        on_host()?;
        let sh = step("the simulated driver", cuda::simulated)?;
        test(&sh, "building the tests", &["--all-targets", "--no-run"])?;
        Ok(sh)
    };
    // The tests would build these too, but with no sign of progress.
    let boards = || {
        on_boards()?;
        let mut builds = BUILDS.into_iter();
        step("building the firmware", || {
            builds.try_for_each(|build| build.compile().map(drop))
        })
    };
    let (sh, boards) = join(host, boards);
    let sh = sh?;
    boards?;

    // Two runs, since `--include-ignored` would also compile the doc examples marked `ignore`.
    let tests = || {
        let all = test(
            &sh,
            "the tests",
            &["--all-targets", "--", "--include-ignored"],
        );
        all.and(test(&sh, "the doc tests", &["--doc"]))
    };
    with_background(tests, &xtask, TASKS)
}
