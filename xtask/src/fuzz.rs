//! `cargo xtask fuzz`: the macro's and the planner's properties, under cargo-fuzz.

use crate::shell::{CARGO, probe, shell, target};
use anyhow::{Context, Result, bail};
use std::fmt::Write;
use xshell::cmd;

const TARGETS: [&str; 3] = ["text", "tokens", "plan"];
const DEFAULT_SECONDS: u32 = 60;

/// Fails at the first finding, which cargo-fuzz saves in fuzz/artifacts.
pub fn run(args: &[String]) -> Result<()> {
    let mut targets = Vec::new();
    let mut seconds = DEFAULT_SECONDS;
    for arg in args {
        match (TARGETS.iter().find(|target| *target == arg), arg.parse()) {
            (Some(target), _) => targets.push(*target),
            (None, Ok(number @ 1..)) => seconds = number,
            _ => bail!("`{arg}` is neither a number of seconds nor one of {TARGETS:?}"),
        }
    }
    if targets.is_empty() {
        targets.extend(TARGETS);
    }
    let sh = shell();
    if probe(cmd!(sh, "{CARGO} fuzz --version")).is_none() {
        cmd!(sh, "{CARGO} install --locked cargo-fuzz").run()?;
    }
    let folder = target()?.join("fuzz");
    let words = folder.join("dictionary");
    sh.write_file(&words, dictionary()?)?;
    let seconds = seconds.to_string();
    for target in targets {
        let inputs = match target {
            "text" => format!("-dict={}", words.display()),
            _ => "-max_len=512".into(),
        };
        // The code under test forbids `unsafe`, and with no sanitizer stable Rust will do.
        // Tracing comparisons is slow, and the dictionary has the words already.
        let fuzz = cmd!(
            sh,
            "{CARGO} fuzz run --fuzz-dir fuzz --sanitizer none --debug-assertions
             --no-trace-compares --codegen-units 16 --target-dir {folder} {target}
             -- -timeout=60 -len_control=0 -entropic=0 -max_total_time={seconds} {inputs}"
        );
        fuzz.run()
            .with_context(|| format!("fuzzing `{target}` failed"))?;
    }
    Ok(())
}

/// The language's words, as libFuzzer reads them.
fn dictionary() -> Result<String> {
    let mut quoted = String::new();
    for word in shell().read_file("tests/macro/dictionary.txt")?.lines() {
        let bytes = word.bytes().map(|byte| format!("\\x{byte:02x}"));
        writeln!(quoted, "\" {} \"", String::from_iter(bytes))?;
    }
    Ok(quoted)
}
