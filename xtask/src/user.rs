//! A user's crate: written outside the checkout, so that it inherits nothing from it.

use crate::shell::{root, shell};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use xshell::Shell;

/// The folder of one generated package.
pub struct Crate(PathBuf);

impl Crate {
    /// Writes the package `name` into `parent`. `tables` is the rest of its manifest.
    pub fn new(parent: &Path, name: &str, tables: &str) -> Result<Self> {
        let user = Self(parent.join(name));
        let package = format!("[package]\nname = \"{name}\"\nedition = \"2024\"\n");
        user.write("Cargo.toml", &format!("{package}{tables}"))?;
        Ok(user)
    }

    /// Writes one of its files.
    pub fn write(&self, file: &str, text: &str) -> Result<()> {
        Ok(shell().write_file(self.0.join(file), text)?)
    }

    /// Makes it start from the versions in a lock file of the checkout, not from today's newest.
    pub fn lock_as(&self, lock: &str) -> Result<()> {
        self.write("Cargo.lock", &shell().read_file(lock)?)
    }

    /// A shell in this crate, with a target folder that it shares with its siblings.
    pub fn shell(&self) -> Shell {
        let sh = shell();
        sh.change_dir(&self.0);
        sh.set_var("CARGO_TARGET_DIR", self.0.with_file_name("target"));
        throwaway_builds(&sh);
        sh
    }
}

/// Turns off incremental compilation and debug information.
pub fn throwaway_builds(sh: &Shell) {
    sh.set_var("CARGO_INCREMENTAL", "0");
    sh.set_var("CARGO_PROFILE_DEV_DEBUG", "0");
}

/// The `path` of a dependency on a folder of the checkout.
pub fn path_to(folder: &str) -> String {
    format!("path = {}", quoted(&root().join(folder)))
}

/// A path as a TOML string.
pub fn quoted(path: &Path) -> String {
    toml::Value::from(&*path.to_string_lossy()).to_string()
}

/// The first Rust example of the README, as a program.
pub fn readme_example() -> Result<String> {
    first_example(&shell().read_file("README.md")?).context("README.md has no ```rust block")
}

/// The text is taken as a reader would copy it, so a line that rustdoc hides is an error here.
fn first_example(page: &str) -> Option<String> {
    let mut lines = page.lines();
    lines.find(|line| line.starts_with("```rust"))?;
    let code = Vec::from_iter(lines.take_while(|line| !line.starts_with("```"))).join("\n");
    Some(match code.contains("fn main(") {
        true => code,
        false => format!("fn main() {{\n{code}\n}}"),
    })
}

#[test]
fn the_first_rust_block_becomes_a_program() {
    let page = "```sh\nls\n```\r\n```rust\r\nrun();\r\n```\r\n```rust\nother();\n```\n";
    assert_eq!(first_example(page).unwrap(), "fn main() {\nrun();\n}");
    let whole = first_example("```rust\nfn main() {}\n```");
    assert_eq!(whole.unwrap(), "fn main() {}");
    assert_eq!(first_example("```sh\nls\n```"), None);
}
