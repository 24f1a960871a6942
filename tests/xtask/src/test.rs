//! `cargo xtask test`: every test, with the tools it needs.

use crate::{
    command::{self, cargo},
    cross::Cross,
    cuda::Environment,
    firmware::{BOARDS, BUILDS},
};
use anyhow::Result;

/// Installs what is missing, then runs everything.
pub fn run() -> Result<()> {
    for board in BOARDS {
        board.install_emulator()?;
        eprintln!("Building dag-runtime for {}", board.target);
        let runtime = ["--quiet", "--release", "--package", "dag-runtime"];
        command::run(Cross::find(board.target)?.cargo("build").args(runtime))?;
    }
    // The tests would build these too, but with no sign of progress.
    for build in BUILDS {
        build.compile()?;
    }
    let cuda = Environment::simulated()?;
    let cargo = || cuda.apply(cargo());
    let test = ["test", "--workspace", "--all-features", "--no-fail-fast"];
    // Two runs, since `--include-ignored` would also compile the doc examples marked `ignore`.
    let tests = command::run(
        cargo()
            .args(test)
            .args(["--all-targets", "--", "--include-ignored"]),
    );
    let docs = command::run(cargo().args(test).arg("--doc"));
    tests.and(docs).and(crate::sanitize::threads())
}
