//! `cargo xtask msrv`: real graphs on the oldest Rust, and the oldest dependencies, that we allow.

mod toolchain;

use crate::{
    command::{self, cargo, target},
    lanes::both,
    published::Published,
    user::{self, Crate, path_to},
};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};
use toolchain::Toolchain;

/// The program's features in each run. Clippy checks each alone; these are the mixtures.
const MIXTURES: [&str; 3] = ["", "alloc,log,defmt", "std,defmt"];

/// Runs the language's tests, the README's example, and a program with each mixture of features.
pub fn run() -> Result<()> {
    let version = toolchain::version()?;
    let old = Toolchain::find(&version)?;
    let (language, users) = both(|| language(&old, &version), || users(&old, &version));
    language.and(users)
}

fn language(old: &Toolchain, version: &str) -> Result<()> {
    eprintln!("Running the language's tests on Rust {version}");
    command::run(
        old.cargo()?
            .args(["test", "--locked", "--package=dag-tests", "--test=language"])
            .args(["--", "--quiet"])
            .env("CARGO_TARGET_DIR", target()?.join("msrv"))
            .env(
                "CARGO_ENCODED_RUSTFLAGS",
                "--cfg=no_trybuild\x1f--cfg=no_let_chains",
            )
            .envs(user::QUICK),
    )
}

fn users(old: &Toolchain, version: &str) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let program = program(scratch.path())?;
    lock_oldest(&program)?;
    let run = |binary: &str, features: &str| -> Result<_> {
        eprintln!("Running {binary} on Rust {version}, oldest dependencies, features [{features}]");
        let mut cargo = program.enter(old.cargo()?);
        cargo.args([
            "run",
            "--quiet",
            "--locked",
            "--bin",
            binary,
            "--features",
            features,
        ]);
        Ok(cargo)
    };
    command::run(&mut run("readme", "")?)?;
    for features in MIXTURES {
        command::run(&mut run("program", features)?)?;
    }
    command::run(
        run("program", "cuda,log,defmt")?
            .arg("--ignore-rust-version")
            .env("RUSTC_WRAPPER", fixture("rustc.sh")),
    )
}

/// A program that chooses the features, and a `no_std` library of graphs that asks for none.
fn program(scratch: &Path) -> Result<Crate> {
    let dependencies = format!(
        "[dependencies]\ndag-runtime = {{ {} }}\ndag-kernels = {{ {} }}\n",
        path_to("dag-runtime"),
        path_to("kernels")
    );
    Crate::new(scratch, "library", &dependencies)?
        .write("src/lib.rs", &command::read(&fixture("library.rs"))?)?;
    let rest = r#"library = { path = "../library" }
        [features]
        alloc = ["dag-runtime/alloc"]
        std = ["alloc", "dag-runtime/std"]
        cuda = ["std", "dag-kernels/cuda"]
        log = ["dag-runtime/log"]
        defmt = ["dag-runtime/defmt"]
    "#;
    let program = Crate::new(scratch, "program", &(dependencies + rest))?;
    program.write("src/main.rs", &command::read(&fixture("program.rs"))?)?;
    program.write("src/bin/readme.rs", &user::readme_example()?)?;
    Ok(program)
}

/// Fails if another crate rules out a version that we allow, as that one would go untested.
fn lock_oldest(program: &Crate) -> Result<()> {
    command::run(
        program
            .enter(cargo())
            .args(["generate-lockfile", "--quiet", "-Zminimal-versions"])
            .env("RUSTC_BOOTSTRAP", "1"),
    )?;
    let lock = command::read(&program.folder().join("Cargo.lock"))?;
    for published in Published::all()? {
        for (name, requirement) in published.requirements() {
            let least = requirement.trim_start_matches(['^', '=']);
            let least = least.to_owned() + &".0".repeat(3 - least.split('.').count());
            ensure!(
                lock.contains(&format!("name = \"{name}\"\nversion = \"{least}\"")),
                "{} allows {name} {least}, which cargo cannot choose; raise the requirement",
                published.name()
            );
        }
    }
    Ok(())
}

fn fixture(name: &str) -> PathBuf {
    command::root().join("xtask/user").join(name)
}
