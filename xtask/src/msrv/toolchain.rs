//! Finding the oldest Rust that the published crates support.

use crate::{
    command::{self, ask, root},
    install::{self, Unpacked},
};
use anyhow::{Context, Result, ensure};
use std::{env, fs, path::PathBuf, process::Command};

/// The workspace's `rust-version`, which xtask does not inherit, as it uses newer Rust.
pub fn version() -> Result<String> {
    let manifest = command::read(&root().join("Cargo.toml"))?;
    let value = |line: &str| Some(line.strip_prefix("rust-version = ")?.replace('"', ""));
    let version = manifest.lines().find_map(value);
    version.context("Cargo.toml has no `rust-version`")
}

/// A folder with `bin/cargo`, `bin/rustc` and their libraries.
pub struct Toolchain(PathBuf);

impl Toolchain {
    /// Takes rustup's if it is installed. Otherwise it fetches Debian's there, and rustup's elsewhere.
    pub fn find(version: &str) -> Result<Self> {
        let toolchain = match from_rustup(version) {
            Some(folder) => Self(folder),
            None if install::is_debian() => Self(from_debian(version)?),
            None => {
                let install = ["toolchain", "install", version, "--profile=minimal"];
                command::run(Command::new("rustup").args(install).arg("--no-self-update"))
                    .with_context(|| advice(version))?;
                Self(from_rustup(version).with_context(|| advice(version))?)
            }
        };
        let found = command::output(toolchain.tool("rustc")?.arg("--version"))?;
        ensure!(
            found.starts_with(&format!("rustc {version}.")),
            "{} holds {found}, not Rust {version}",
            toolchain.0.display()
        );
        Ok(toolchain)
    }

    /// Its cargo, at the root of the workspace.
    pub fn cargo(&self) -> Result<Command> {
        let mut cargo = self.tool("cargo")?;
        cargo
            .current_dir(root())
            .env("CARGO", self.0.join("bin/cargo"))
            .env("RUSTC", self.0.join("bin/rustc"))
            // The caller's flags are meant for another compiler.
            .env("CARGO_ENCODED_RUSTFLAGS", "")
            .env_remove("RUSTC_BOOTSTRAP");
        Ok(cargo)
    }

    fn tool(&self, name: &str) -> Result<Command> {
        // Debian's programs expect their libraries in the system's folder for the architecture.
        let libraries = fs::read_dir(self.0.join("lib"))?.flatten();
        let folders = libraries
            .map(|entry| entry.path())
            .filter(|path| path.is_dir());
        let mut tool = Command::new(self.0.join("bin").join(name));
        tool.env("LD_LIBRARY_PATH", env::join_paths(folders)?);
        Ok(tool)
    }
}

fn advice(version: &str) -> String {
    format!("Rust {version} is missing; run `rustup toolchain install {version}`")
}

/// Only a listed toolchain is named, since rustup would try to fetch any other.
fn from_rustup(version: &str) -> Option<PathBuf> {
    let list = ask("rustup", &["toolchain", "list"])?;
    let is_wanted = |name: &&str| {
        name.strip_prefix(version)
            .is_some_and(|rest| rest.starts_with(['.', '-']))
    };
    let name = list.split_whitespace().find(is_wanted)?;
    ask("rustup", &["run", name, "rustc", "--print=sysroot"]).map(PathBuf::from)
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
