//! `cargo xtask sim-conformance`: cudarc's driver tests, which were written for real devices, on
//! the simulated one.

use super::simulated;
use crate::{
    install, metadata,
    shell::{CARGO, target},
};
use anyhow::{Context, Result, ensure};
use cargo_metadata::Message;
use std::{
    fs,
    path::{Path, PathBuf},
    time::Instant,
};
use xshell::{Shell, cmd};

const FEATURES: &str = "std,driver,nvrtc,dynamic-loading,cuda-12080";

/// The tests that do not run, by the name of the function. Only two reasons are acceptable: a test
/// needs a second GPU, or it measures the speed of hardware.
#[rustfmt::skip]
const LEFT_OUT: &[(&str, &str)] = &[
    ("peer_transfer_contexts", "needs a second GPU, to copy to"),
    ("re_associate_context_for_memory_op", "needs a second GPU, to make current"),
    ("test_peer_memcpy_waits_for_src_stream", "needs a second GPU, to copy to"),
    ("test_default_pinned_host_reads_are_faster_than_write_combined", "times the host's cache"),
    ("test_pinned_copy_is_faster", "times copies over the bus"),
    ("test_par_launch", "times two kernels that run at once"),
];

/// Runs each test in a process of its own, as some need, and so that a report at exit names it.
pub fn run() -> Result<()> {
    let sh = simulated()?;
    let program = build(&sh)?;
    let list = cmd!(sh, "{program} --list --format terse driver::").read()?;
    let all = Vec::from_iter(list.lines().filter_map(|line| line.strip_suffix(": test")));
    let tests = select(&all, LEFT_OUT)?;
    let mut failed = Vec::new();
    for &test in &tests {
        let start = Instant::now();
        let output = cmd!(sh, "{program} --include-ignored --exact {test}")
            .ignore_status()
            .output()?;
        println!("{test}: {}, {:.1?}", output.status, start.elapsed());
        if !output.status.success() {
            let said = [output.stdout, output.stderr].concat();
            println!("{}", String::from_utf8_lossy(&said));
            failed.push(test);
        }
    }
    for (name, reason) in LEFT_OUT {
        println!("{name}: left out, as it {reason}");
    }
    println!(
        "{} passed, {} failed, {} left out",
        tests.len() - failed.len(),
        failed.len(),
        all.len() - tests.len()
    );
    ensure!(failed.is_empty(), "these failed: {}", failed.join(", "));
    Ok(())
}

/// Builds the unit tests of the cudarc in our lock file, and gives their program.
fn build(sh: &Shell) -> Result<PathBuf> {
    let cudarc = metadata::dependency("cudarc")?;
    let folder = target()?.join("conformance");
    let copy = folder.join(format!("cudarc-{}", cudarc.version));
    // Copied once, since new file times would make cargo build it again.
    if !copy.exists() {
        fs::create_dir_all(&folder)?;
        install::atomically(&copy, |fresh| {
            copy_folder(metadata::folder(&cudarc), fresh)?;
            // Otherwise cargo takes the copy for a stray member of our workspace.
            let manifest = fresh.join("Cargo.toml");
            let text = fs::read_to_string(&manifest)? + "\n[workspace]\n";
            Ok(fs::write(manifest, text)?)
        })?;
    }
    let _in_copy = sh.push_dir(&copy);
    let messages = cmd!(
        sh,
        "{CARGO} test --lib --no-run --no-default-features --features {FEATURES}
         --target-dir {folder} --message-format json-render-diagnostics"
    )
    .env("CARGO_PROFILE_DEV_DEBUG", "0")
    .read()?;
    let program = Message::parse_stream(messages.as_bytes()).find_map(|message| match message {
        Ok(Message::CompilerArtifact(artifact)) => artifact.executable,
        _ => None,
    });
    Ok(program.context("cargo built no tests of cudarc")?.into())
}

fn copy_folder(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let to = to.join(entry.file_name());
        if entry.file_type()?.is_dir() {
            copy_folder(&entry.path(), &to)?;
        } else {
            fs::copy(entry.path(), to)?;
        }
    }
    Ok(())
}

/// The tests to run. Each name that is left out must match exactly one of `all`.
fn select<'a>(all: &[&'a str], left_out: &[(&str, &str)]) -> Result<Vec<&'a str>> {
    let mut tests = all.to_vec();
    for &(name, _) in left_out {
        let before = tests.len();
        tests.retain(|test| test.rsplit("::").next() != Some(name));
        let matches = before - tests.len();
        ensure!(
            matches == 1,
            "`{name}` is left out, but cudarc has {matches} driver tests of that name"
        );
    }
    Ok(tests)
}

#[test]
fn a_name_that_is_left_out_must_match_one_test() {
    let all = ["a::copy", "a::peer_copy", "a::launch", "b::launch"];
    assert_eq!(select(&all, &[("copy", "")]).unwrap(), all[1..]);
    assert!(select(&all, &[("peer", "")]).is_err());
    assert!(select(&all, &[("launch", "")]).is_err());
}
