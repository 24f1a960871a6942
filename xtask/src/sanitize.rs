//! `cargo xtask tsan` and `cargo xtask asan`: tests under the thread and the address sanitizer.

use crate::{
    cuda,
    shell::{CARGO, root, shell, target},
};
use anyhow::{Result, ensure};
use xshell::{Cmd, Shell, cmd};

const ADDRESS: &str = "-Zsanitizer=address";

/// Fails on any data race that the sanitizer sees.
pub fn threads() -> Result<()> {
    eprintln!("Running the tests of threads under the thread sanitizer");
    let options = format!("halt_on_error=1 {}", suppressions("tsan.txt"));
    let sh = shell();
    sh.set_var("TSAN_OPTIONS", options);
    let tests = "-p dag-tests --test language -- threads --test-threads=1";
    Ok(test(&sh, "-Zsanitizer=thread")?
        .args(tests.split(' '))
        .run()?)
}

/// Fails on any bad access or leak in the language's tests, which use every executor on the host.
pub fn addresses() -> Result<()> {
    eprintln!("Running the tests under the address sanitizer");
    detects_an_overrun()?;
    let tests = "-p dag-tests --test language";
    Ok(test(&shell(), ADDRESS)?.args(tests.split(' ')).run()?)
}

/// The same, and in the runtime's and the kernels' tests, the random graphs and the CUDA tests.
pub fn addresses_everywhere() -> Result<()> {
    addresses()?;
    let tests = "-p dag-runtime -p dag-kernels -p dag-random -p dag-cuda-tests --all-features \
                 --lib --tests --no-fail-fast -- --include-ignored --skip diagnostics";
    Ok(test(&cuda::simulated()?, ADDRESS)?
        .args(tests.split(' '))
        .run()?)
}

/// `cargo test`, with a sanitizer in all that runs in the tests' own process.
fn test<'a>(sh: &'a Shell, sanitizer: &str) -> Result<Cmd<'a>> {
    let host = cmd!(sh, "rustc --print host-tuple").read()?;
    let folder = target()?.join("sanitized");
    let flags = [
        sanitizer,
        "-Cunsafe-allow-abi-mismatch=sanitizer",
        "--cfg=no_trybuild",
    ];
    // With `--target`, the flags do not apply to the proc macro, which runs inside rustc.
    let test = cmd!(sh, "{CARGO} test --target {host} --target-dir {folder}")
        // Stable Rust ships the sanitizers' runtimes, but not the source to rebuild `std` with them.
        .env("RUSTC_BOOTSTRAP", "1")
        .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
        // Some tests ask for more memory than there is, and expect an error. Leaks are suppressed by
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

/// A clean run proves nothing unless the sanitizer reports a known bad access.
fn detects_an_overrun() -> Result<()> {
    const OVERRUN: &str = "fn main() { unsafe { vec![0_u8; 8].as_ptr().add(8).read_volatile() }; }";
    let folder = tempfile::tempdir()?;
    let sh = shell();
    let program = folder.path().join("overrun");
    sh.write_file(program.with_extension("rs"), OVERRUN)?;
    sh.set_var("RUSTC_BOOTSTRAP", "1");
    cmd!(sh, "rustc {ADDRESS} -o {program} {program}.rs").run()?;
    let output = sh.cmd(program).ignore_status().output()?;
    let report = String::from_utf8_lossy(&output.stderr);
    ensure!(
        !output.status.success() && report.contains("heap-buffer-overflow"),
        "the address sanitizer does not work here: it missed a read past a buffer\n{report}"
    );
    Ok(())
}
