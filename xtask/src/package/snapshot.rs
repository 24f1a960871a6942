//! The working tree as a git repository of one commit.
//!
//! It has the changes that are not committed yet, and the checkout need not be a repository.

use crate::{
    command::{self, root, target},
    install,
};
use anyhow::Result;
use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

/// Cargo keeps a copy for each URL and commit, so neither changes unless the files do.
const DATE: &str = "2000-01-01T00:00:00Z";

pub struct Snapshot(PathBuf);

impl Snapshot {
    pub fn take() -> Result<Self> {
        install::git()?;
        let target = target()?;
        let repository = target.join("snapshot.git");
        if repository.exists() {
            fs::remove_dir_all(&repository)?;
        }
        command::run(git().args(["init", "--quiet", "--bare"]).arg(&repository))?;
        if let Ok(inside) = target.strip_prefix(root()) {
            fs::create_dir_all(repository.join("info"))?;
            let pattern = format!("/{}\n", inside.display());
            fs::write(repository.join("info/exclude"), pattern)?;
        }
        let in_checkout = || {
            let mut git = git();
            git.env("GIT_DIR", &repository).env("GIT_WORK_TREE", root());
            git
        };
        command::run(in_checkout().args(["add", "--all"]))?;
        command::run(
            in_checkout()
                .args(["-c", "user.name=xtask", "-c", "user.email="])
                .args(["commit", "--quiet", "--message=Snapshot"])
                .envs([("GIT_AUTHOR_DATE", DATE), ("GIT_COMMITTER_DATE", DATE)]),
        )?;
        Ok(Self(repository))
    }

    pub fn check_out(&self, folder: &Path) -> Result<()> {
        command::run(git().args(["clone", "--quiet"]).arg(&self.0).arg(folder))
    }

    pub fn url(&self) -> String {
        let escape = |&byte: &u8| match byte.is_ascii_alphanumeric() || b"/:._-".contains(&byte) {
            true => char::from(byte).to_string(),
            false => format!("%{byte:02X}"),
        };
        let path = self.0.as_os_str().as_encoded_bytes();
        format!("file://{}", String::from_iter(path.iter().map(escape)))
    }
}

/// Without the user's settings, such as signing, and the variables that a hook would inherit.
fn git() -> Command {
    let mut git = Command::new("git");
    for (name, _) in env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"GIT_") {
            git.env_remove(name);
        }
    }
    git.current_dir(root())
        .env("GIT_CONFIG_GLOBAL", "/dev/null")
        .env("GIT_CONFIG_NOSYSTEM", "1");
    git
}
