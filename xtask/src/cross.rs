//! Finding a compiler for a bare-metal target.

use crate::{
    install,
    shell::{CARGO, probe, root, shell},
};
use anyhow::{Context, Result, bail};
use std::path::{Path, PathBuf};
use xshell::{Cmd, Shell, cmd};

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
        let sh = shell();
        let libraries = probe(cmd!(sh, "rustc --print target-libdir --target {target}"));
        if libraries.is_some_and(|directory| Path::new(&directory).is_dir()) {
            return Ok(Self {
                target,
                debian_linker: None,
            });
        }
        let purpose = format!("a compiler for {target}");
        let otherwise = format!("run `rustup target add {target}`");
        if !install::is_debian() {
            bail!("{purpose} is missing; {otherwise}");
        }
        let linker = probe(cmd!(sh, "rustc --print target-libdir"))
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

    /// `cargo build` or `cargo clippy` for this target, on the crate in the shell's folder.
    pub fn cargo<'a>(&self, sh: &'a Shell, subcommand: &str, target_dir: &Path) -> Cmd<'a> {
        let program = match &self.debian_linker {
            None => CARGO,
            Some(_) if subcommand == "clippy" => "/usr/bin/cargo-clippy",
            Some(_) => "/usr/bin/cargo",
        };
        let target = self.target;
        let cargo = cmd!(
            sh,
            "{program} {subcommand} --target {target} --target-dir {target_dir}"
        );
        // Flags meant for the host, such as `-C target-cpu=native`, make no sense on a board.
        let cargo = cargo.env("CARGO_ENCODED_RUSTFLAGS", "").quiet();
        let Some(linker) = &self.debian_linker else {
            return cargo;
        };
        let target = target.to_uppercase().replace('-', "_");
        cargo
            .arg("-Zbuild-std=core")
            .env("CARGO", "/usr/bin/cargo")
            .env("RUSTC", "/usr/bin/rustc")
            .env("RUSTC_BOOTSTRAP", "1")
            .env(format!("CARGO_TARGET_{target}_LINKER"), linker)
            // Debian's clippy would otherwise use rustup's standard library.
            .env("SYSROOT", "/usr")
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
