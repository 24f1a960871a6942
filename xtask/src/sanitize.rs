//! `cargo xtask tsan` and `cargo xtask asan`: tests under the thread and the address sanitizer.

use crate::command::{self, ask, cargo, root};
use crate::cuda::Environment;
use anyhow::{Context, Result, ensure};
use std::{fs, process::Command};

const ADDRESS: &str = "-Zsanitizer=address";

/// Fails on any data race that the sanitizer sees.
pub fn threads() -> Result<()> {
    eprintln!("Running the tests of threads under the thread sanitizer");
    let options = format!("halt_on_error=1 {}", suppressions("tsan.txt"));
    command::run(
        test("-Zsanitizer=thread")?
            .args("-p dag-tests --test language -- threads --test-threads=1".split(' '))
            .env("TSAN_OPTIONS", options),
    )
}

/// Fails on any bad access or leak in the language's tests, which use every executor on the host.
pub fn addresses() -> Result<()> {
    eprintln!("Running the tests under the address sanitizer");
    sees_an_overrun()?;
    let tests = "-p dag-tests --test language";
    command::run(test(ADDRESS)?.args(tests.split(' ')))
}

/// The same, and in the runtime's and the kernels' tests, the random graphs and the CUDA tests.
pub fn addresses_everywhere() -> Result<()> {
    addresses()?;
    let tests = "-p dag-runtime -p dag-kernels -p dag-random -p dag-cuda-tests --all-features \
                 --lib --tests --no-fail-fast -- --include-ignored --skip diagnostics";
    let mut test = Environment::simulated()?.apply(test(ADDRESS)?);
    command::run(test.args(tests.split(' ')))
}

/// `cargo test`, with a sanitizer in all that runs in the tests' own process.
fn test(sanitizer: &str) -> Result<Command> {
    let host = ask("rustc", &["--print", "host-tuple"]).context("cannot ask rustc for its host")?;
    let flags = [
        sanitizer,
        "-Cunsafe-allow-abi-mismatch=sanitizer",
        "--cfg=no_trybuild",
    ];
    let mut test = cargo();
    // With a target named, the flags spare the macro, which runs inside rustc.
    test.args(["test", "--target", &host, "--target-dir"])
        .arg(command::target()?.join("sanitized"))
        // Stable Rust ships the sanitizers' runtimes, but not the source to rebuild `std` with them.
        .env("RUSTC_BOOTSTRAP", "1")
        .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
        // Some tests ask for more memory than there is, and expect an error. Leaks are excused by
        // function name, which a machine without LLVM's tools gets from addr2line.
        .env(
            "ASAN_OPTIONS",
            "allocator_may_return_null=1 allow_addr2line=1",
        )
        .env("LSAN_OPTIONS", suppressions("lsan.txt"));
    Ok(test)
}

fn suppressions(file: &str) -> String {
    let path = root().join("xtask").join(file);
    format!("suppressions='{}'", path.display())
}

/// A run with no report proves nothing unless a bad access draws one.
fn sees_an_overrun() -> Result<()> {
    const OVERRUN: &str = "fn main() { unsafe { vec![0_u8; 8].as_ptr().add(8).read_volatile() }; }";
    let folder = tempfile::tempdir()?;
    let (source, program) = (
        folder.path().join("overrun.rs"),
        folder.path().join("overrun"),
    );
    fs::write(&source, OVERRUN)?;
    let mut rustc = Command::new("rustc");
    rustc.env("RUSTC_BOOTSTRAP", "1").args([ADDRESS, "-o"]);
    command::run(rustc.args([&program, &source]))?;
    let output = Command::new(program).output()?;
    let report = String::from_utf8_lossy(&output.stderr);
    ensure!(
        !output.status.success() && report.contains("heap-buffer-overflow"),
        "the address sanitizer does not work here: it missed a read past a buffer\n{report}"
    );
    Ok(())
}
