//! What our crates add to a firmware's first build, beside what Embassy's executor adds.

use crate::{
    cross::Cross,
    firmware::CORTEX_M4,
    shell::{CARGO, shell},
    user::{Crate, path_to},
};
use anyhow::{Result, ensure};
use cargo_metadata::Message;
use std::{
    collections::BTreeSet,
    fs::{self, File},
    io::{self, BufReader, Write},
    path::Path,
    process::Command,
};
use wait4::Wait4;
use xshell::cmd;

/// Each figure is the best of this many builds.
const RUNS: usize = 3;
const START_UP: &str = "cortex-m = \"0.7\"\ncortex-m-rt = \"0.7\"\n";
const EMBASSY: &str = r#"embassy-executor = { version = "0.10", features = ["executor-thread", "platform-cortex-m"] }"#;

const GRAPH: &str = "dag_runtime::dag! { pub graph Meter {
    input x: [f32; 64];
    node half: [f32; 32] = dag_runtime::ops::copy(&x[..32], &mut out);
    node sum: f32 = half.iter().sum();
    output sum;
} }";
const TASK: &str = "#[embassy_executor::task] pub async fn idle() {}";

struct Cost {
    crates: usize,
    cpu: f64,
}

/// Prints the table of docs/benchmarks.md.
pub fn report() -> Result<()> {
    let runtime = format!("dag-runtime = {{ {} }}\n", path_to("dag-runtime"));
    let kernels = format!("dag-kernels = {{ {} }}\n", path_to("kernels"));
    let rows = [
        (
            "`cortex-m` and `cortex-m-rt`: an empty firmware",
            START_UP.into(),
            "",
        ),
        (
            "those and `dag-runtime`",
            format!("{START_UP}{runtime}"),
            GRAPH,
        ),
        (
            "those, `dag-runtime` and `dag-kernels`",
            format!("{START_UP}{runtime}{kernels}"),
            GRAPH,
        ),
        (
            "those and `embassy-executor`",
            format!("{START_UP}{EMBASSY}"),
            TASK,
        ),
        ("`dag-runtime` alone", runtime, GRAPH),
    ];
    let cross = Cross::find(CORTEX_M4.target)?;
    let scratch = tempfile::tempdir()?;
    let target = scratch.path().join("target");
    let warm = scratch.path().join("warm");
    let sh = shell();
    let build = |dependencies: &str, code: &str| -> Result<Command> {
        let tables = format!("[dependencies]\n{dependencies}");
        let user = Crate::new(scratch.path(), "firmware", &tables)?;
        user.write("src/lib.rs", &format!("#![no_std]\n{code}\n"))?;
        user.lock_as("examples/firmware/Cargo.lock")?;
        // Downloads are not part of the figure.
        sh.change_dir(scratch.path().join("firmware"));
        cmd!(sh, "{CARGO} fetch --quiet").quiet().run()?;
        let cargo = cross
            .cargo(&sh, "build", &target)
            .args(["--quiet", "--release"]);
        let cargo = cargo.arg("--message-format=json-render-diagnostics");
        // With a compiler cache, the later builds would not be clean.
        Ok(cargo.env("RUSTC_WRAPPER", "").into())
    };
    // Debian's compiler builds `core`, which rustup ships, so each build starts with that done.
    measure(&mut build("", "")?, scratch.path())?;
    fs::rename(&target, &warm)?;

    let mut out = io::stdout();
    writeln!(
        out,
        "| dependencies | crates | CPU/s | ratio |\n|---|--:|--:|--:|"
    )?;
    let mut empty = None;
    for (name, dependencies, code) in rows {
        let mut cpu = f64::INFINITY;
        let mut crates = 0;
        for _ in 0..RUNS {
            // `-p` keeps the times, by which cargo knows that `core` is fresh.
            cmd!(sh, "cp -Rp {warm} {target}").quiet().run()?;
            let cost = measure(&mut build(&dependencies, code)?, scratch.path())?;
            fs::remove_dir_all(&target)?;
            cpu = cpu.min(cost.cpu);
            crates = cost.crates;
        }
        let ratio = cpu / *empty.get_or_insert(cpu);
        writeln!(out, "| {name} | {crates} | {cpu:.1} | {ratio:.1} |")?;
    }
    Ok(())
}

/// Counts only the dependencies that this build had to compile.
fn measure(cargo: &mut Command, scratch: &Path) -> Result<Cost> {
    let log = scratch.join("messages.json");
    let used = cargo.stdout(File::create(&log)?).spawn()?.wait4()?;
    ensure!(used.status.success(), "the firmware does not build");
    let mut compiled = BTreeSet::new();
    for message in Message::parse_stream(BufReader::new(File::open(log)?)) {
        if let Message::CompilerArtifact(artifact) = message?
            && !artifact.fresh
            && artifact.target.name != "firmware"
        {
            compiled.insert(artifact.package_id);
        }
    }
    Ok(Cost {
        crates: compiled.len(),
        cpu: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
    })
}
