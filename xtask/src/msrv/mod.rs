//! `cargo xtask msrv`: real graphs on the oldest Rust, and the oldest dependencies, that we allow.

mod toolchain;

use crate::{
    metadata,
    parallel::join,
    shell::{CARGO, root, shell, target},
    user::{self, Crate, path_to},
};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};
use toolchain::Toolchain;
use xshell::cmd;

/// The program's features in each run. Clippy checks each alone; these are the combinations.
const FEATURE_SETS: [&str; 3] = ["", "alloc,log,defmt", "std,defmt"];

/// Runs the language's tests, the README's example, and a program with each set of features.
pub fn run() -> Result<()> {
    let version = toolchain::version()?;
    let old = Toolchain::find(&version)?;
    let (language, users) = join(|| language(&old, &version), || users(&old, &version));
    language.and(users)
}

fn language(old: &Toolchain, version: &str) -> Result<()> {
    eprintln!("Running the language's tests on Rust {version}");
    let sh = shell();
    user::throwaway_builds(&sh);
    let test = old
        .cargo(&sh)?
        .args("test --locked --package=dag-tests --test=language -- --quiet".split(' '))
        .env("CARGO_TARGET_DIR", target()?.join("msrv"))
        .env(
            "CARGO_ENCODED_RUSTFLAGS",
            "--cfg=no_trybuild\x1f--cfg=no_let_chains",
        );
    Ok(test.run()?)
}

fn users(old: &Toolchain, version: &str) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let program = program(scratch.path())?;
    lock_oldest(&program)?;
    let sh = program.shell();
    let run = |binary: &str, features: &str| -> Result<_> {
        eprintln!("Running {binary} on Rust {version}, oldest dependencies, features [{features}]");
        let run = old.cargo(&sh)?.args(["run", "--quiet", "--locked"]).quiet();
        Ok(run.args(["--bin", binary, "--features", features]))
    };
    run("readme", "")?.run()?;
    for features in FEATURE_SETS {
        run("program", features)?.run()?;
    }
    let cuda = run("program", "cuda,log,defmt")?.arg("--ignore-rust-version");
    Ok(cuda.env("RUSTC_WRAPPER", fixture("rustc.sh")).run()?)
}

/// A program that chooses the features, and a `no_std` library of graphs that asks for none.
fn program(scratch: &Path) -> Result<Crate> {
    let dependencies = format!(
        "[dependencies]\ndag-runtime = {{ {} }}\ndag-kernels = {{ {} }}\n",
        path_to("dag-runtime"),
        path_to("kernels")
    );
    Crate::new(scratch, "library", &dependencies)?
        .write("src/lib.rs", &shell().read_file(fixture("library.rs"))?)?;
    let rest = r#"library = { path = "../library" }
        [features]
        alloc = ["dag-runtime/alloc"]
        std = ["alloc", "dag-runtime/std"]
        cuda = ["std", "dag-kernels/cuda"]
        log = ["dag-runtime/log"]
        defmt = ["dag-runtime/defmt"]
    "#;
    let program = Crate::new(scratch, "program", &(dependencies + rest))?;
    program.write("src/main.rs", &shell().read_file(fixture("program.rs"))?)?;
    program.write("src/bin/readme.rs", &user::readme_example()?)?;
    Ok(program)
}

/// Fails if another crate rules out a version that we allow, as that one would go untested.
fn lock_oldest(program: &Crate) -> Result<()> {
    let sh = program.shell();
    sh.set_var("RUSTC_BOOTSTRAP", "1");
    cmd!(sh, "{CARGO} generate-lockfile --quiet -Zminimal-versions").run()?;
    let lock = sh.read_file("Cargo.lock")?;
    for package in metadata::published()? {
        for dependency in metadata::requirements(&package) {
            let name = &dependency.name;
            let requirement = dependency.req.to_string();
            let least = requirement.trim_start_matches(['^', '=']);
            let least = least.to_owned() + &".0".repeat(3 - least.split('.').count());
            ensure!(
                lock.contains(&format!("name = \"{name}\"\nversion = \"{least}\"")),
                "{} allows {name} {least}, which cargo cannot choose; raise the requirement",
                package.name
            );
        }
    }
    Ok(())
}

fn fixture(name: &str) -> PathBuf {
    root().join("xtask/user").join(name)
}
