//! Finding the oldest Rust that the published crates support.

use crate::{
    install::{self, Unpacked},
    shell::{probe, shell},
};
use anyhow::{Context, Result, ensure};
use std::{env, path::PathBuf};
use xshell::{Cmd, Shell, cmd};

/// The workspace's `rust-version`, which xtask does not inherit, as it uses newer Rust.
pub fn version() -> Result<String> {
    let manifest: toml::Table = shell().read_file("Cargo.toml")?.parse()?;
    let version = manifest["workspace"]["package"]["rust-version"].as_str();
    let version = version.map(String::from);
    version.context("Cargo.toml has no `rust-version`")
}

/// A folder with `bin/cargo`, `bin/rustc` and their libraries.
pub struct Toolchain(PathBuf);

impl Toolchain {
    /// Uses rustup's toolchain if it is installed. Otherwise fetches Debian's packages on Debian, and
    /// rustup's toolchain elsewhere.
    pub fn find(version: &str) -> Result<Self> {
        let sh = shell();
        let toolchain = match from_rustup(version) {
            Some(folder) => Self(folder),
            None if install::is_debian() => Self(from_debian(version)?),
            None => {
                cmd!(
                    sh,
                    "rustup toolchain install {version} --profile=minimal --no-self-update"
                )
                .run()
                .with_context(|| advice(version))?;
                Self(from_rustup(version).with_context(|| advice(version))?)
            }
        };
        let found = toolchain.tool(&sh, "rustc")?.arg("--version").read()?;
        ensure!(
            found.starts_with(&format!("rustc {version}.")),
            "{} holds {found}, not Rust {version}",
            toolchain.0.display()
        );
        Ok(toolchain)
    }

    /// This toolchain's cargo.
    pub fn cargo<'a>(&self, sh: &'a Shell) -> Result<Cmd<'a>> {
        let cargo = self
            .tool(sh, "cargo")?
            .env("CARGO", self.0.join("bin/cargo"))
            .env("RUSTC", self.0.join("bin/rustc"))
            // The caller's flags are meant for another compiler.
            .env("CARGO_ENCODED_RUSTFLAGS", "")
            .env_remove("RUSTC_BOOTSTRAP");
        Ok(cargo)
    }

    fn tool<'a>(&self, sh: &'a Shell, name: &str) -> Result<Cmd<'a>> {
        // Debian's programs expect their libraries in the system's folder for the architecture.
        let mut folders = sh.read_dir(self.0.join("lib"))?;
        folders.retain(|path| path.is_dir());
        let tool = sh.cmd(self.0.join("bin").join(name));
        Ok(tool.env("LD_LIBRARY_PATH", env::join_paths(folders)?))
    }
}

fn advice(version: &str) -> String {
    format!("Rust {version} is missing; run `rustup toolchain install {version}`")
}

/// Only a listed toolchain is named, since rustup would try to fetch any other.
fn from_rustup(version: &str) -> Option<PathBuf> {
    let sh = shell();
    let list = probe(cmd!(sh, "rustup toolchain list"))?;
    let is_wanted = |name: &&str| {
        name.strip_prefix(version)
            .is_some_and(|rest| rest.starts_with(['.', '-']))
    };
    let name = list.split_whitespace().find(is_wanted)?;
    probe(cmd!(sh, "rustup run {name} rustc --print=sysroot")).map(PathBuf::from)
}

/// The packages are unpacked, as installing them would replace the newer ones that build firmware.
fn from_debian(version: &str) -> Result<PathBuf> {
    let std = format!("libstd-rust-web-{version}");
    let unpacked = Unpacked {
        name: &format!("rust-{version}"),
        packages: &["rustc-web", "cargo-web", "libstd-rust-web-dev", &std],
        version: &format!("{version}."),
    };
    unpacked.get(&format!("run `rustup toolchain install {version}`"))
}
