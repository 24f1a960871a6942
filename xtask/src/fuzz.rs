//! `cargo xtask fuzz`: the macro's and the planner's properties, under cargo-fuzz.

use crate::command::{self, ask, cargo, root};
use anyhow::{Context, Result, bail};
use std::{ffi::OsString, fmt::Write, fs};

const TARGETS: [&str; 3] = ["text", "tokens", "plan"];
const DEFAULT_SECONDS: u32 = 60;

/// Fails at the first finding, which cargo-fuzz saves in fuzz/artifacts.
pub fn run(args: &[OsString]) -> Result<()> {
    let (mut targets, mut seconds) = (Vec::new(), DEFAULT_SECONDS);
    for arg in args.iter().map(|arg| arg.to_string_lossy()) {
        match (TARGETS.iter().find(|target| **target == arg), arg.parse()) {
            (Some(target), _) => targets.push(*target),
            (None, Ok(number @ 1..)) => seconds = number,
            _ => bail!("`{arg}` is neither a number of seconds nor one of {TARGETS:?}"),
        }
    }
    if targets.is_empty() {
        targets.extend(TARGETS);
    }
    if ask("cargo", &["fuzz", "--version"]).is_none() {
        eprintln!("Installing cargo-fuzz");
        command::run(cargo().args(["install", "--locked", "cargo-fuzz"]))?;
    }
    let folder = command::target()?.join("fuzz");
    fs::create_dir_all(&folder)?;
    let words = folder.join("dictionary");
    fs::write(&words, dictionary()?)?;
    for target in targets {
        let mut fuzz = cargo();
        // The code under test forbids `unsafe`, and with no sanitizer stable Rust will do.
        fuzz.args("fuzz run --fuzz-dir fuzz --sanitizer none --debug-assertions".split(' '))
            // Tracing comparisons costs much, and the dictionary has the words already.
            .args([
                "--no-trace-compares",
                "--codegen-units",
                "16",
                "--target-dir",
            ])
            .arg(&folder)
            .args([target, "--", "-timeout=60", "-len_control=0", "-entropic=0"])
            .arg(format!("-max_total_time={seconds}"));
        match target {
            "text" => fuzz.arg(format!("-dict={}", words.display())),
            _ => fuzz.arg("-max_len=512"),
        };
        command::run(&mut fuzz).with_context(|| format!("fuzzing `{target}` failed"))?;
    }
    Ok(())
}

/// The language's words, as libFuzzer reads them.
fn dictionary() -> Result<String> {
    let mut quoted = String::new();
    for word in command::read(&root().join("tests/macro/dictionary.txt"))?.lines() {
        let bytes = word.bytes().map(|byte| format!("\\x{byte:02x}"));
        writeln!(quoted, "\" {} \"", String::from_iter(bytes))?;
    }
    Ok(quoted)
}
