//! NVRTC, ptxas and the simulated driver: getting them, and letting a program find them.

use crate::{
    install,
    shell::{CARGO, probe, shell, target},
};
use anyhow::{Result, ensure};
use std::{
    env::{self, consts},
    fs,
    path::{Path, PathBuf},
    process,
};
use xshell::{Shell, cmd};

/// Version 12.9 emits the newest PTX that the simulated driver accepts by default.
const PACKAGES: [&str; 2] = [
    "nvidia-cuda-nvrtc-cu12==12.9.86",
    "nvidia-cuda-nvcc-cu12==12.9.86",
];
const LIBRARIES: &str = "nvidia/cuda_nvrtc/lib";
const NVRTC: &str = "libnvrtc.so.12";
const PTXAS: &str = "nvidia/cuda_nvcc/bin/ptxas";

/// A shell whose programs find NVRTC, ptxas and the machine's own driver.
pub fn real() -> Result<Shell> {
    shell_with(&tools()?, None)
}

/// The same with the simulated driver, which this builds.
pub fn simulated() -> Result<Shell> {
    let tools = tools()?;
    let sh = shell();
    cmd!(sh, "{CARGO} build --package dag-sim").quiet().run()?;
    let library = target()?.join(format!("debug/libdag_sim{}", consts::DLL_SUFFIX));
    // A folder of its own, which no program searches unless it is told to.
    let folder = target()?.join("simulated-driver");
    link(&library, &folder, "libcuda.so")?;
    // cudarc tries this name first, and might otherwise find a toolkit's NVRTC.
    link(&tools.join(LIBRARIES).join(NVRTC), &folder, "libnvrtc.so")?;
    let sh = shell_with(&tools, Some(folder))?;
    sh.set_var("DAG_SIM", "1");
    Ok(sh)
}

fn shell_with(tools: &Path, driver: Option<PathBuf>) -> Result<Shell> {
    let inherited = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
    let inherited = env::split_paths(&inherited).filter(|path| !path.as_os_str().is_empty());
    let ours = driver.into_iter().chain([tools.join(LIBRARIES)]);
    let sh = shell();
    sh.set_var("LD_LIBRARY_PATH", env::join_paths(ours.chain(inherited))?);
    sh.set_var("DAG_PTXAS", tools.join(PTXAS));
    Ok(sh)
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
    let sh = shell();
    if probe(cmd!(sh, "python3 -m pip --version")).is_none() {
        install::apt(&["python3-pip"], "pip", "install it, or set DAG_CUDA_TOOLS")?;
    }
    eprintln!(
        "Installing NVRTC and ptxas (about 130 MB, under NVIDIA's licence) with pip, into {}",
        folder.display()
    );
    sh.set_var("PIP_ROOT_USER_ACTION", "ignore");
    install::atomically(&folder, |fresh| {
        let pip = cmd!(
            sh,
            "python3 -m pip install --quiet --disable-pip-version-check"
        );
        Ok(pip.arg("--target").arg(fresh).args(PACKAGES).run()?)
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
