//! The generated crate, which lies beside this program in the target directory.

use anyhow::{Context, Result, ensure};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use wait4::Wait4;

pub struct Project(PathBuf);

/// What cargo and rustc took together.
#[derive(Clone, Copy)]
pub struct Usage {
    /// CPU time, which other load on the machine changes least.
    pub seconds: f64,
    pub megabytes: f64,
}

impl Project {
    /// `optimised` builds the macro and its planner with `build-override`.
    pub fn new(optimised: bool) -> Result<Self> {
        let repository = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
        let runtime = repository.join("dag-runtime");
        let level = if optimised { 3 } else { 0 };
        let folder = std::env::current_exe()?.with_file_name(format!("planning-{level}"));
        fs::create_dir_all(folder.join("src"))?;
        let manifest = format!(
            "[workspace]\n\
             [package]\nname = \"generated\"\nedition = \"2024\"\n\
             [dependencies]\ndag-runtime = {{ path = {runtime:?} }}\n\
             [profile.dev.build-override]\nopt-level = {level}\n"
        );
        fs::write(folder.join("Cargo.toml"), manifest)?;
        fs::copy(repository.join("Cargo.lock"), folder.join("Cargo.lock"))?;
        let project = Self(folder);
        project.check("fn main() {}")?;
        Ok(project)
    }

    /// Times `cargo check` of `main`, with the dependencies built and nothing of `main` cached.
    pub fn check(&self, main: &str) -> Result<Usage> {
        let cache = self.0.join("target/debug/incremental");
        for entry in fs::read_dir(cache).into_iter().flatten().flatten() {
            if entry.file_name().to_string_lossy().starts_with("generated") {
                fs::remove_dir_all(entry.path())?;
            }
        }
        let used = self
            .cargo("check", main)?
            .spawn()
            .context("cannot run cargo")?
            .wait4()?;
        ensure!(
            used.status.success(),
            "{} does not compile",
            self.0.display()
        );
        Ok(Usage {
            seconds: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
            megabytes: used.rusage.maxrss as f64 / 1e6,
        })
    }

    /// What `main` prints.
    pub fn run(&self, main: &str) -> Result<String> {
        let output = self.cargo("run", main)?.stderr(Stdio::inherit()).output()?;
        ensure!(output.status.success(), "{} does not run", self.0.display());
        Ok(String::from_utf8(output.stdout)?)
    }

    fn cargo(&self, task: &str, main: &str) -> Result<Command> {
        fs::write(self.0.join("src/main.rs"), main)?;
        let mut command = Command::new(env!("CARGO"));
        command
            .args([task, "--quiet", "--target-dir", "target"])
            .current_dir(&self.0);
        Ok(command)
    }
}
