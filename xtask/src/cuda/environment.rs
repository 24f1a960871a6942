//! NVRTC, ptxas and the simulated driver: getting them, and letting a program find them.

use crate::{
    command::{self, ask, cargo, target},
    install,
};
use anyhow::{Result, ensure};
use std::{
    env::{self, consts},
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
    process::{self, Command},
};

/// Their PTX is the latest that the simulated driver takes by default.
const PACKAGES: [&str; 2] = [
    "nvidia-cuda-nvrtc-cu12==12.9.86",
    "nvidia-cuda-nvcc-cu12==12.9.86",
];
const LIBRARIES: &str = "nvidia/cuda_nvrtc/lib";
const NVRTC: &str = "libnvrtc.so.12";
const PTXAS: &str = "nvidia/cuda_nvcc/bin/ptxas";

/// The variables that let a program find NVRTC, ptxas and a driver.
pub struct Environment(Vec<(&'static str, OsString)>);

impl Environment {
    /// With the machine's own driver.
    pub fn real() -> Result<Self> {
        Self::new(&tools()?, None)
    }

    /// With the simulated driver, which this builds.
    pub fn simulated() -> Result<Self> {
        let tools = tools()?;
        command::run(cargo().args(["build", "--package", "dag-sim"]))?;
        // A folder of its own, which no program searches unless it is told to.
        let (target, library) = (target()?, format!("debug/libdag_sim{}", consts::DLL_SUFFIX));
        let folder = target.join("simulated-driver");
        link(&target.join(library), &folder, "libcuda.so")?;
        // cudarc tries this name first, and might otherwise find a toolkit's NVRTC.
        link(&tools.join(LIBRARIES).join(NVRTC), &folder, "libnvrtc.so")?;
        let mut environment = Self::new(&tools, Some(folder))?;
        environment.0.push(("DAG_SIM", "1".into()));
        Ok(environment)
    }

    fn new(tools: &Path, driver: Option<PathBuf>) -> Result<Self> {
        let inherited = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
        let inherited = env::split_paths(&inherited).filter(|path| !path.as_os_str().is_empty());
        let path = driver
            .into_iter()
            .chain([tools.join(LIBRARIES)])
            .chain(inherited);
        Ok(Self(vec![
            ("LD_LIBRARY_PATH", env::join_paths(path)?),
            ("DAG_PTXAS", tools.join(PTXAS).into()),
        ]))
    }

    /// Gives `command` these variables.
    pub fn apply(&self, mut command: Command) -> Command {
        command.envs(self.0.iter().cloned());
        command
    }
}

/// The folder with NVRTC and ptxas. Their licence does not let us ship them, so they are fetched.
fn tools() -> Result<PathBuf> {
    let is_complete =
        |folder: &Path| folder.join(LIBRARIES).join(NVRTC).exists() && folder.join(PTXAS).exists();
    if let Some(folder) = env::var_os("DAG_CUDA_TOOLS") {
        let folder = std::path::absolute(folder)?;
        ensure!(
            is_complete(&folder),
            "DAG_CUDA_TOOLS lacks NVRTC or ptxas; run `pip install --target {} {}`",
            folder.display(),
            PACKAGES.join(" ")
        );
        return Ok(folder);
    }
    let folder = target()?.join("cuda-tools");
    if is_complete(&folder) {
        return Ok(folder);
    }
    ensure!(consts::OS == "linux", "the CUDA tasks need Linux");
    if ask("python3", &["-m", "pip", "--version"]).is_none() {
        install::apt(&["python3-pip"], "pip", "install it, or set DAG_CUDA_TOOLS")?;
    }
    eprintln!(
        "Installing NVRTC and ptxas (about 130 MB, under NVIDIA's licence) with pip, into {}",
        folder.display()
    );
    install::into_place(&folder, |fresh| {
        command::run(
            Command::new("python3")
                .args([
                    "-m",
                    "pip",
                    "install",
                    "--quiet",
                    "--disable-pip-version-check",
                ])
                .arg("--target")
                .arg(fresh)
                .args(PACKAGES)
                .env("PIP_ROOT_USER_ACTION", "ignore"),
        )
    })?;
    Ok(folder)
}

#[cfg(unix)]
fn link(file: &Path, folder: &Path, name: &str) -> Result<()> {
    fs::create_dir_all(folder)?;
    // Renamed over the old link, so that a test that is running never finds it missing.
    let fresh = folder.join(process::id().to_string());
    std::os::unix::fs::symlink(file, &fresh)?;
    Ok(fs::rename(fresh, folder.join(name))?)
}

#[cfg(not(unix))]
fn link(_: &Path, _: &Path, _: &str) -> Result<()> {
    anyhow::bail!("the simulated driver needs Linux")
}
