//! The workspace's folders, and a shell to run programs in.

use anyhow::{Context, Result};
use std::{
    env,
    path::{Path, PathBuf},
};
use xshell::{Cmd, Shell};

/// The cargo that built this program.
pub const CARGO: &str = env!("CARGO");

/// The root of the workspace.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask is in the workspace")
}

/// Cargo's target folder. This program is in its `debug`, or in `debug/deps` if it is a test.
pub fn target() -> Result<PathBuf> {
    let program = env::current_exe()?;
    let folder = program
        .ancestors()
        .skip(1)
        .skip_while(|folder| folder.ends_with("deps"))
        .nth(1)
        .context("xtask is not in a target folder")?;
    Ok(folder.into())
}

/// A shell at the root of the workspace.
pub fn shell() -> Shell {
    let sh = Shell::new().expect("cargo does not start without a current folder");
    sh.change_dir(root());
    sh
}

/// What a program prints, or `None` if it is missing or fails.
pub fn probe(command: Cmd) -> Option<String> {
    command.env("LC_ALL", "C").ignore_stderr().read().ok()
}

#[test]
fn a_test_shares_the_target_folder_of_the_tasks() {
    assert!(target().unwrap().join("debug/deps").is_dir());
}
