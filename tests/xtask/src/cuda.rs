//! NVRTC, ptxas and the simulated driver, and the tasks that run with them.

use crate::{
    command::{self, ask, cargo, root, target},
    install,
};
use anyhow::{Context, Result, ensure};
use std::{
    env::{self, consts},
    ffi::{OsStr, OsString},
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

/// `cargo xtask sim`: runs an example in the caller's folder, and exits as it does.
pub fn sim(example: &OsStr, args: &[OsString]) -> Result<()> {
    let mut run = Environment::simulated()?.apply(cargo());
    run.current_dir(env::current_dir()?)
        .args(["run", "--release", "--manifest-path"])
        .arg(root().join("Cargo.toml"))
        .args([
            "--package",
            "dag-examples",
            "--features",
            "cuda",
            "--example",
        ])
        .args([example, OsStr::new("--")])
        .args(args);
    let status = run.status().context("cannot start cargo")?;
    process::exit(
        status
            .code()
            .with_context(|| format!("the example was stopped ({status})"))?,
    )
}

/// `cargo xtask sim-test`: `cargo test` with the caller's arguments, ignored tests included.
pub fn sim_test(args: &[OsString]) -> Result<()> {
    let mut test = Environment::simulated()?.apply(cargo());
    test.arg("test").args(args);
    if !args.iter().any(|arg| arg == "--") {
        test.arg("--");
    }
    command::run(test.arg("--include-ignored"))
}

/// `cargo xtask gpu`: the tests and the launch benchmark, on a real device.
pub fn gpu() -> Result<()> {
    let devices = devices().context(
        "nvidia-smi finds no CUDA device; `cargo xtask test` runs the tests on a simulated one",
    )?;
    eprintln!("{devices}");
    let mut test = Environment::real()?.apply(cargo());
    test.env_remove("DAG_SIM")
        .args([
            "test",
            "--workspace",
            "--exclude",
            "xtask",
            "--all-features",
        ])
        .args(["--no-fail-fast", "--all-targets", "--", "--include-ignored"]);
    command::run(&mut test)?;
    launch_benchmark()
}

/// The machine's own CUDA devices, one a line.
pub fn devices() -> Option<String> {
    ask("nvidia-smi", &["--list-gpus"])
}

/// Times launches on a real device.
pub fn launch_benchmark() -> Result<()> {
    let mut bench = Environment::real()?.apply(cargo());
    command::run(bench.args(["bench", "--package", "dag-cuda-tests", "--bench", "launch"]))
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
