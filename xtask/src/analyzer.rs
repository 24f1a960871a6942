//! Finding rust-analyzer, with a macro server and a standard library that match its compiler.

use crate::{install, shell::probe};
use anyhow::Result;
use std::{env, path::PathBuf};
use xshell::{Cmd, Shell, cmd};

const DEBIAN: [&str; 4] = [
    "rust-web-analyzer",
    "rustc-web",
    "cargo-web",
    "rust-web-src",
];

/// rustup's, if it is installed with `rust-src`; else Debian's, which is installed if need be.
pub fn find(sh: &Shell) -> Result<Cmd<'_>> {
    let sysroot = PathBuf::from(probe(cmd!(sh, "rustc --print sysroot")).unwrap_or_default());
    let program = sysroot.join("bin/rust-analyzer");
    if program.is_file() && sysroot.join("lib/rustlib/src/rust").is_dir() {
        return Ok(sh.cmd(program));
    }
    let otherwise = "run `rustup component add rust-analyzer rust-src`";
    install::apt(&DEBIAN, "rust-analyzer", otherwise)?;
    let path = env::var("PATH").unwrap_or_default();
    Ok(sh
        .cmd("/usr/bin/rust-analyzer")
        .env_remove("RUSTUP_TOOLCHAIN")
        .envs([
            ("CARGO", "/usr/bin/cargo"),
            ("RUSTC", "/usr/bin/rustc"),
            ("PATH", &format!("/usr/bin:{path}")),
        ]))
}
