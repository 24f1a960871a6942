//! Compiling the firmware.

use super::{Board, CORTEX_M0, CORTEX_M4, Image, RISCV, Run, WORKLOADS, qemu};
use crate::{command, cross::Cross};
use anyhow::{Context, Result};
use dag_examples::audio::Clip;
use std::{fmt, path::PathBuf};

/// A board, and how to optimise for it.
#[derive(Clone, Copy)]
pub struct Build {
    /// The board.
    pub board: Board,
    profile: &'static str,
    opt_level: char,
}

/// The builds that are measured.
pub const BUILDS: [Build; 4] = [
    Build::fast(CORTEX_M4),
    Build {
        board: CORTEX_M4,
        profile: "small",
        opt_level: 's',
    },
    Build::fast(CORTEX_M0),
    Build::fast(RISCV),
];

/// The compiled programs of one [`Build`].
pub struct Programs {
    /// How they were built.
    pub build: Build,
    directory: PathBuf,
}

impl Build {
    const fn fast(board: Board) -> Self {
        Self {
            board,
            profile: "release",
            opt_level: '3',
        }
    }

    /// Compiles `empty`, and each workload with its baseline.
    pub fn compile(self) -> Result<Programs> {
        let pairs = WORKLOADS.iter().flat_map(|workload| workload.programs());
        self.compile_only(pairs.chain(["empty".into()]))
    }

    /// Compiles these programs of `examples/firmware/src/bin`, installing the tools they need.
    pub fn compile_only(self, names: impl IntoIterator<Item = String>) -> Result<Programs> {
        self.board.install_emulator()?;
        let cross = Cross::find(self.board.target)?;
        eprintln!("Building the firmware for {self}");
        let mut cargo = cross.cargo("build");
        cargo.args(["--quiet", "--profile", self.profile]);
        command::run(cargo.args(names.into_iter().map(|name| format!("--bin={name}"))))?;
        Ok(Programs {
            build: self,
            directory: cross.programs(self.profile),
        })
    }
}

impl fmt::Display for Build {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}, opt-level {}", self.board.name, self.opt_level)
    }
}

impl Programs {
    /// Reads a program's ELF file.
    pub fn image(&self, name: &str) -> Result<Image> {
        Image::read(&self.directory.join(name))
            .with_context(|| format!("reading `{name}` for {}", self.build))
    }

    /// Runs a program on `clip`.
    pub fn run(&self, name: &str, clip: &Clip) -> Result<Run> {
        qemu::run(&self.build.board, &self.directory.join(name), clip)
            .with_context(|| format!("running `{name}` on {}", self.build))
    }
}

/// `cargo xtask clippy-firmware`: lints the code of both architectures.
pub fn clippy() -> Result<()> {
    for board in [CORTEX_M4, RISCV] {
        let lint = ["--lib", "--bins", "--", "-D", "warnings"];
        command::run(Cross::find(board.target)?.cargo("clippy").args(lint))?;
    }
    Ok(())
}
