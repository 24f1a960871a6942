//! The working tree as a git repository of one commit.
//!
//! It has the changes that are not committed yet, and the checkout need not be a repository.

use crate::{
    install,
    shell::{root, shell, target},
};
use anyhow::Result;
use std::{
    env,
    path::{Path, PathBuf},
};
use xshell::{Cmd, Shell};

/// Cargo keeps a copy for each URL and commit, so neither changes unless the files do.
const DATE: &str = "2000-01-01T00:00:00Z";

pub struct Snapshot(PathBuf);

impl Snapshot {
    pub fn take() -> Result<Self> {
        install::git()?;
        let target = target()?;
        let repository = target.join("snapshot.git");
        let sh = shell();
        sh.remove_path(&repository)?;
        git(&sh, "init --quiet --bare").arg(&repository).run()?;
        if let Ok(inside) = target.strip_prefix(root()) {
            let pattern = format!("/{}\n", inside.display());
            sh.write_file(repository.join("info/exclude"), pattern)?;
        }
        let commit = "-c user.name=xtask -c user.email= commit --quiet --message=Snapshot";
        for args in ["add --all", commit] {
            git(&sh, args)
                .envs([("GIT_DIR", &*repository), ("GIT_WORK_TREE", root())])
                .envs([("GIT_AUTHOR_DATE", DATE), ("GIT_COMMITTER_DATE", DATE)])
                .run()?;
        }
        Ok(Self(repository))
    }

    pub fn check_out(&self, folder: &Path) -> Result<()> {
        Ok(git(&shell(), "clone --quiet")
            .arg(&self.0)
            .arg(folder)
            .run()?)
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
fn git<'a>(sh: &'a Shell, args: &str) -> Cmd<'a> {
    let mut git = sh.cmd("git").args(args.split(' '));
    for (name, _) in env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"GIT_") {
            git = git.env_remove(name);
        }
    }
    git.env("GIT_CONFIG_GLOBAL", "/dev/null")
        .env("GIT_CONFIG_NOSYSTEM", "1")
}
