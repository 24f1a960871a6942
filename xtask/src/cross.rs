//! Finding a compiler for a bare-metal target.

use crate::{
    command::{ask, cargo, root},
    install,
};
use anyhow::{Context, Result, bail};
use std::{
    path::{Path, PathBuf},
    process::Command,
};

/// A recent Rust with the source of `core`, for machines where rustup cannot add a target.
const DEBIAN: [&str; 4] = ["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy"];

/// A toolchain that can build for one target.
pub struct Cross {
    target: &'static str,
    /// The linker for Debian's compiler, which has none. `None` means rustup has the target.
    debian_linker: Option<PathBuf>,
}

impl Cross {
    /// Takes rustup's `target` if it is installed, else Debian's compiler, installing that.
    pub fn find(target: &'static str) -> Result<Self> {
        let libraries = ask("rustc", &["--print", "target-libdir", "--target", target]);
        if libraries.is_some_and(|directory| Path::new(&directory).is_dir()) {
            return Ok(Self {
                target,
                debian_linker: None,
            });
        }
        let (purpose, otherwise) = (
            format!("a compiler for {target}"),
            format!("run `rustup target add {target}`"),
        );
        if !install::is_debian() {
            bail!("{purpose} is missing; {otherwise}");
        }
        let linker = ask("rustc", &["--print", "target-libdir"])
            .map(|directory| Path::new(&directory).with_file_name("bin/rust-lld"))
            .filter(|linker| linker.is_file())
            .with_context(|| {
                format!("rust-lld is missing; install Rust with rustup, and {otherwise}")
            })?;
        install::apt(&DEBIAN, &purpose, &otherwise)?;
        Ok(Self {
            target,
            debian_linker: Some(linker),
        })
    }

    /// `cargo build` or `cargo clippy`, for this target, in the firmware's directory.
    pub fn cargo(&self, subcommand: &str) -> Command {
        let firmware = root().join("examples/firmware");
        self.cargo_in(subcommand, &firmware, &self.target_dir())
    }

    /// The same, for the crate in `folder`.
    pub fn cargo_in(&self, subcommand: &str, folder: &Path, target_dir: &Path) -> Command {
        let mut command = match &self.debian_linker {
            None => cargo(),
            Some(_) if subcommand == "clippy" => Command::new("/usr/bin/cargo-clippy"),
            Some(_) => Command::new("/usr/bin/cargo"),
        };
        command
            .arg(subcommand)
            .args(["--target", self.target, "--target-dir"])
            .arg(target_dir);
        if let Some(linker) = &self.debian_linker {
            let target = self.target.to_uppercase().replace('-', "_");
            command
                .arg("-Zbuild-std=core")
                .envs([
                    ("CARGO", "/usr/bin/cargo"),
                    ("RUSTC", "/usr/bin/rustc"),
                    ("RUSTC_BOOTSTRAP", "1"),
                ])
                .env(format!("CARGO_TARGET_{target}_LINKER"), linker)
                // Debian's clippy would take rustup's library for its own.
                .env("SYSROOT", "/usr");
        }
        // Flags meant for the host, such as `-C target-cpu=native`, make no sense on a board.
        command
            .env("CARGO_ENCODED_RUSTFLAGS", "")
            .current_dir(folder);
        command
    }

    /// Where the programs of a cargo profile end up.
    pub fn programs(&self, profile: &str) -> PathBuf {
        self.target_dir().join(self.target).join(profile)
    }

    /// The firmware's target folder.
    pub fn target_dir(&self) -> PathBuf {
        root().join("examples/firmware/target")
    }
}
