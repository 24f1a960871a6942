//! `cargo xtask bench`: every benchmark, or the named ones.

mod clean_build;

use crate::{
    command::{self, ask, cargo},
    cuda, firmware, install,
};
use anyhow::{Context, Result, bail, ensure};
use std::{
    ffi::{OsStr, OsString},
    io::{self, Write},
    path::{self, Path, PathBuf},
    time::Instant,
};

const PARTS: [&str; 7] = [
    "firmware",
    "host",
    "threads",
    "cuda",
    "plans",
    "check",
    "clean-build",
];

#[derive(Debug, PartialEq)]
struct Request {
    /// None stands for all that can run here.
    parts: Vec<&'static str>,
    data: Option<PathBuf>,
}

/// Runs the parts one at a time, so that none disturbs another. A failure does not stop the rest.
pub fn run(args: &[OsString]) -> Result<()> {
    let Request { parts, data } = parse(args)?;
    let obstacle = |part: &str| match part {
        "plans" if data.is_none() => Some("it needs `--data FOLDER`; see docs/planning.md"),
        "cuda" if cuda::devices().is_none() => {
            Some("nvidia-smi finds no device, and the simulated driver's times mean nothing")
        }
        _ => None,
    };
    if let Some((part, reason)) = parts.iter().find_map(|part| Some((part, obstacle(part)?))) {
        bail!("`{part}` cannot run: {reason}");
    }
    let mut failed = Vec::new();
    for &part in if parts.is_empty() { &PARTS[..] } else { &parts } {
        writeln!(io::stdout(), "\n## {part}\n")?;
        if let Some(reason) = obstacle(part) {
            writeln!(io::stdout(), "Left out: {reason}.")?;
            continue;
        }
        let start = Instant::now();
        match run_part(part, data.as_deref()) {
            Ok(()) => eprintln!("`{part}` took {} s", start.elapsed().as_secs()),
            Err(error) => {
                eprintln!("error: {error:#}");
                failed.push(part);
            }
        }
    }
    ensure!(failed.is_empty(), "these failed: {}", failed.join(", "));
    Ok(())
}

fn run_part(part: &str, data: Option<&Path>) -> Result<()> {
    let program = |options: &[&str], argument: Option<&OsStr>| {
        let run = ["run", "--quiet"];
        command::run(cargo().args(run).args(options).arg("--").args(argument))
    };
    let (benches, planning) = (
        ["--package=dag-benches", "--release"],
        ["--package=dag-planning"],
    );
    match part {
        "firmware" => firmware::report(None),
        "host" => program(&benches, None),
        "threads" => install_tbb().and_then(|()| program(&benches, Some("threads".as_ref()))),
        "cuda" => cuda::launch_benchmark(),
        "plans" => program(&planning, data.map(Path::as_os_str)),
        "check" => program(&planning, Some("--build".as_ref())),
        "clean-build" => clean_build::report(),
        _ => unreachable!("`{part}` is not in PARTS"),
    }
}

fn install_tbb() -> Result<()> {
    let probe = ["-E", "-xc++", "-include", "tbb/version.h", "/dev/null"];
    match ask("g++", &probe) {
        Some(_) => Ok(()),
        None => install::apt(&["g++", "libtbb-dev"], "oneTBB", "install it, and g++"),
    }
}

fn parse(args: &[OsString]) -> Result<Request> {
    let (mut parts, mut data, mut args) = (Vec::new(), None, args.iter());
    while let Some(arg) = args.next() {
        if arg == "--data" {
            let folder = Path::new(args.next().context("`--data` needs a folder")?);
            ensure!(folder.is_dir(), "{} is not a folder", folder.display());
            // The benchmark starts at the root of the workspace, which the caller may not be in.
            data = Some(path::absolute(folder)?);
        } else if let Some(part) = PARTS.into_iter().find(|part| arg == part) {
            parts.push(part);
        } else {
            bail!("no part is called {arg:?}; they are {}", PARTS.join(", "));
        }
    }
    Ok(Request { parts, data })
}

#[test]
fn arguments_are_checked_before_anything_runs() {
    let parse = |text: &str| parse(&Vec::from_iter(text.split(' ').map(OsString::from)));
    let expected = Request {
        parts: vec!["plans", "host"],
        data: Some(path::absolute("src").unwrap()),
    };
    assert_eq!(parse("plans --data src host").unwrap(), expected);
    for (text, cause) in [
        ("host hots", "no part is called \"hots\""),
        ("--data", "needs a folder"),
        ("--data Cargo.toml", "is not a folder"),
    ] {
        assert!(parse(text).unwrap_err().to_string().contains(cause));
    }
    let error = run(&["host".into(), "plans".into()]).unwrap_err();
    assert!(error.to_string().contains("needs `--data FOLDER`"));
}
