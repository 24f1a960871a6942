//! The command line of `cargo xtask`.

use anyhow::{Result, bail};
use std::{
    env,
    io::{self, ErrorKind, Write},
    path::Path,
    process::ExitCode,
};
use xtask::{bench, compat, cuda, firmware, fuzz, lint, msrv, package, sanitize, test};

const USAGE: &str = "\
usage: cargo xtask TASK

  test             install what is missing, then run every test
  lint             run rustfmt, clippy and rustdoc on the host's code, and check each feature alone
  ci               lint, clippy-firmware and test, side by side
  bench [PART ..] [--data FOLDER]
                   run the benchmarks: firmware, host, threads, cuda, plans, check, clean-build
  package          make the packages, and run the README's example from them and from a git URL
  compat           run each release's tests, manual and examples against today's crates
  msrv             run graphs on the oldest supported Rust and the oldest allowed dependencies
  sim EXAMPLE ..   run an example, with its arguments, on the simulated CUDA driver
  sim-test ..      run cargo test, with these arguments, on the simulated CUDA driver
  tsan             run the tests of threads under the thread sanitizer
  asan [all]       run the language's tests under the address sanitizer; with `all`, also the
                   runtime's, the kernels', the random graphs and CUDA on the simulated driver
  fuzz [TARGET] [SECONDS]
                   run the fuzzer, by default on each of text, tokens and plan for 60 seconds
  gpu              run the tests on a real CUDA device
  firmware [WAV]   run the speech graph on emulated boards, and measure it
  interrupts       run the Embassy and timer firmware on an emulated Cortex-M0
  clippy-firmware  run clippy on the firmware, for Arm and RISC-V";

fn main() -> ExitCode {
    let closed_pipe = |error: &io::Error| error.kind() == ErrorKind::BrokenPipe;
    match run() {
        Err(error) if !error.downcast_ref().is_some_and(closed_pipe) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn run() -> Result<()> {
    let args: Vec<_> = env::args_os().skip(1).collect();
    if args
        .iter()
        .take(2)
        .any(|arg| arg == "-h" || arg == "--help")
    {
        return Ok(writeln!(io::stdout(), "{USAGE}")?);
    }
    let Some((task, rest)) = args.split_first() else {
        bail!("no task given\n{USAGE}")
    };
    match (task.to_str(), rest) {
        (Some("test"), []) => test::run(),
        (Some("lint"), []) => lint::run(),
        (Some("ci"), []) => test::with_lints(),
        (Some("bench"), args) => bench::run(args),
        (Some("package"), []) => package::run(),
        (Some("compat"), []) => compat::run(),
        (Some("msrv"), []) => msrv::run(),
        (Some("sim"), [example, args @ ..]) => cuda::sim(example, args),
        (Some("sim-test"), args) => cuda::sim_test(args),
        (Some("tsan"), []) => sanitize::threads(),
        (Some("asan"), []) => sanitize::addresses(),
        (Some("asan"), [all]) if all == "all" => sanitize::addresses_everywhere(),
        (Some("fuzz"), args) => fuzz::run(args),
        (Some("gpu"), []) => cuda::gpu(),
        (Some("firmware"), [] | [_]) => firmware::report(rest.first().map(Path::new)),
        (Some("interrupts"), []) => firmware::interrupts(),
        (Some("clippy-firmware"), []) => firmware::clippy(),
        _ => bail!("unknown task or arguments: {args:?}\n{USAGE}"),
    }
}
