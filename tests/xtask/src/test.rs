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
        Cross::find(board.target)?;
    }
    let cuda = Environment::simulated()?;
    let cargo = || cuda.apply(cargo());
    let test = ["test", "--workspace", "--all-features", "--no-fail-fast"];
    // Building `core` for a board keeps one processor busy, so the host's tests build meanwhile.
    std::thread::scope(|scope| {
        let firmware = scope.spawn(build_firmware);
        let host = command::run(cargo().args(test).args(["--all-targets", "--no-run"]));
        firmware
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            .and(host)
    })?;
    // Two runs, since `--include-ignored` would also compile the doc examples marked `ignore`.
    let tests = command::run(
        cargo()
            .args(test)
            .args(["--all-targets", "--", "--include-ignored"]),
    );
    let docs = command::run(cargo().args(test).arg("--doc"));
    tests.and(docs).and(crate::sanitize::threads())
}

fn build_firmware() -> Result<()> {
    for board in BOARDS {
        eprintln!("Building dag-runtime for {}", board.target);
        let runtime = ["--quiet", "--release", "--package", "dag-runtime"];
        command::run(Cross::find(board.target)?.cargo("build").args(runtime))?;
    }
    // The tests would build these too, but with no sign of progress.
    BUILDS
        .into_iter()
        .try_for_each(|build| build.compile().map(drop))
}
