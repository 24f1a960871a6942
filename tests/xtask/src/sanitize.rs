//! `cargo xtask tsan`: the threaded executor's tests, under the thread sanitizer.

use crate::command::{self, ask, cargo, root};
use anyhow::{Context, Result};

/// Fails on any data race that the sanitizer sees.
pub fn threads() -> Result<()> {
    let host = ask("rustc", &["--print", "host-tuple"]).context("cannot ask rustc for its host")?;
    eprintln!("Running the tests of threads under the thread sanitizer");
    let suppressions = root().join("tests/xtask/tsan.txt");
    command::run(
        cargo()
            .args(["test", "--package", "dag-tests", "--test", "language"])
            // With a target named, the flags spare the macro, which runs inside rustc.
            .args(["--target", &host, "--target-dir", "target/tsan"])
            .args(["--", "threads", "--test-threads=1"])
            // Stable Rust ships the sanitizer's runtime, but not the source to rebuild `std` with it.
            .env("RUSTC_BOOTSTRAP", "1")
            .env(
                "CARGO_ENCODED_RUSTFLAGS",
                "-Zsanitizer=thread\x1f-Cunsafe-allow-abi-mismatch=sanitizer",
            )
            .env(
                "TSAN_OPTIONS",
                format!("halt_on_error=1 suppressions='{}'", suppressions.display()),
            ),
    )
}
