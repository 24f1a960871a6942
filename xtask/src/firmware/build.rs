//! Compiling the firmware.

use super::{Board, CORTEX_M0, CORTEX_M4, Image, RISCV, Run, WORKLOADS, qemu};
use crate::{cross::Cross, shell::shell};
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

const FOLDER: &str = "examples/firmware";
const INTERRUPTS: [&str; 2] = ["sensors", "timer"];
const FEATURE: &str = "--features=interrupts";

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
        self.compile_with(names.into_iter().map(|name| format!("--bin={name}")), &[])
    }

    /// Compiles the programs that interrupts drive, which are written for the Cortex-M0.
    pub fn interrupts() -> Result<Programs> {
        let programs = INTERRUPTS.map(|name| format!("--bin={name}"));
        Self::fast(CORTEX_M0).compile_with(programs.into_iter().chain([FEATURE.into()]), &[])
    }

    /// Compiles a program with the feature `logging`, and `DEFMT_LOG` set to `level`.
    pub fn compile_logging(self, name: &str, level: &str) -> Result<Programs> {
        let arguments = [format!("--bin={name}"), "--features=logging".into()];
        self.compile_with(arguments.into_iter(), &[("DEFMT_LOG", level)])
    }

    fn compile_with(
        self,
        arguments: impl Iterator<Item = String>,
        variables: &[(&str, &str)],
    ) -> Result<Programs> {
        self.board.find_emulator()?;
        let cross = Cross::find(self.board.target)?;
        eprintln!("Building the firmware for {self}");
        let sh = shell();
        sh.change_dir(FOLDER);
        let cargo = cross.cargo(&sh, "build", &cross.target_dir());
        let cargo = cargo.args(["--quiet", "--profile", self.profile]);
        cargo
            .args(arguments)
            .envs(variables.iter().copied())
            .run()?;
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

    /// Runs a program that takes no input, and gives what it prints.
    pub fn console(&self, name: &str) -> Result<String> {
        let directory = tempfile::tempdir()?;
        qemu::emulate(
            &self.build.board,
            &self.directory.join(name),
            directory.path(),
        )
        .with_context(|| format!("running `{name}` on {}", self.build))
    }

    /// Runs a program on `clip`.
    pub fn run(&self, name: &str, clip: &Clip) -> Result<Run> {
        qemu::run(&self.build.board, &self.directory.join(name), clip)
            .with_context(|| format!("running `{name}` on {}", self.build))
    }
}

/// `cargo xtask interrupts`: runs the programs that interrupts drive.
pub fn interrupts() -> Result<()> {
    let programs = Build::interrupts()?;
    for name in INTERRUPTS {
        println!("== {name}\n{}", programs.console(name)?);
    }
    Ok(())
}

/// `cargo xtask clippy-firmware`: lints the code of both architectures.
pub fn clippy() -> Result<()> {
    let sh = shell();
    sh.change_dir(FOLDER);
    for (board, feature) in [(CORTEX_M4, Some(FEATURE)), (RISCV, None)] {
        // The release profile shares the compiled proc macros with the firmware builds.
        let lint = ["--release", "--lib", "--bins", "--", "-D", "warnings"];
        let cross = Cross::find(board.target)?;
        let clippy = cross.cargo(&sh, "clippy", &cross.target_dir());
        clippy.args(feature).args(lint).run()?;
    }
    Ok(())
}
