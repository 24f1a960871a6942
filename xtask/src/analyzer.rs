//! Finding rust-analyzer, with a macro server and a standard library that match its compiler.

use crate::{command::ask, install};
use anyhow::Result;
use std::{env, path::Path, process::Command};

const DEBIAN: [&str; 4] = [
    "rust-web-analyzer",
    "rustc-web",
    "cargo-web",
    "rust-web-src",
];

/// rustup's, if it is installed with `rust-src`; else Debian's, which is installed if need be.
pub fn find() -> Result<Command> {
    let sysroot = ask("rustc", &["--print", "sysroot"]).unwrap_or_default();
    let (sysroot, program) = (Path::new(&sysroot), "bin/rust-analyzer");
    let is_whole = sysroot.join(program).is_file() && sysroot.join("lib/rustlib/src/rust").is_dir();
    if is_whole {
        return Ok(Command::new(sysroot.join(program)));
    }
    let otherwise = "run `rustup component add rust-analyzer rust-src`";
    install::apt(&DEBIAN, "rust-analyzer", otherwise)?;
    let mut command = Command::new("/usr/bin/rust-analyzer");
    let path = env::var("PATH").unwrap_or_default();
    command.env_remove("RUSTUP_TOOLCHAIN").envs([
        ("CARGO", "/usr/bin/cargo"),
        ("RUSTC", "/usr/bin/rustc"),
        ("PATH", &format!("/usr/bin:{path}")),
    ]);
    Ok(command)
}
