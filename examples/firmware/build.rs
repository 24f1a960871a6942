//! Gives the linker the memory map of the board that goes with the target.

use std::{env, fs, path::PathBuf};

fn main() {
    let target = env::var("TARGET").unwrap();
    let Ok(map) = fs::read(format!("memory/{target}.x")) else {
        println!("cargo::error=memory/ has no map for {target}; run `cargo xtask firmware`");
        return;
    };
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap());
    fs::write(out.join("memory.x"), map).unwrap();
    println!("cargo::rustc-link-search={}", out.display());
    println!("cargo::rustc-link-arg=-Tlink.x");
    println!("cargo::rustc-link-arg-bin=watched=-Tdefmt.x");
    println!("cargo::rerun-if-changed=memory");
}
