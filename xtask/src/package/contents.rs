//! What a package must hold, beyond what `cargo package` checks.

use crate::{metadata, shell::shell};
use anyhow::{Result, ensure};
use cargo_metadata::{Package, semver::VersionReq};
use std::{fs, path::Path};

/// These have no stable interface to the crate that uses them.
const IN_LOCKSTEP: [&str; 3] = ["dag-macros", "dag-compiler", "dag-plan"];

/// Checks a crate that is unpacked in `folder`.
pub fn check(package: &Package, folder: &Path) -> Result<()> {
    let has = |text: &Option<String>| text.as_ref().is_some_and(|text| !text.is_empty());
    for (field, is_set) in [
        ("description", has(&package.description)),
        ("license", has(&package.license)),
        ("readme", package.readme.is_some()),
        ("keywords", !package.keywords.is_empty()),
        ("categories", !package.categories.is_empty()),
        ("rust-version", package.rust_version.is_some()),
    ] {
        ensure!(is_set, "its manifest has no `{field}`");
    }
    for dependency in metadata::requirements(package) {
        let name = dependency.name.as_str();
        let requirement = dependency.req.to_string();
        ensure!(
            !IN_LOCKSTEP.contains(&name) || requirement == format!("={}", package.version),
            "it must require exactly its own version of {name}, not `{requirement}`"
        );
    }
    let sh = shell();
    for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
        // Where git cannot make a symbolic link, it writes the link's target as the file.
        ensure!(
            sh.read_file(folder.join(licence))? == sh.read_file(licence)?,
            "its {licence} is not the checkout's; make it a symbolic link"
        );
    }
    // Packaging drops the dev-dependencies that have a path and no version.
    let helpers = package
        .dependencies
        .iter()
        .filter(|dependency| dependency.path.is_some() && dependency.req == VersionReq::STAR)
        .map(|dependency| dependency.name.replace('-', "_"));
    let helpers = Vec::from_iter(helpers);
    self_contained(&folder.canonicalize()?, &folder.join("src"), &helpers)
}

/// Cargo builds only the library, with its default features. This also sees what `cfg` hides.
fn self_contained(package: &Path, path: &Path, helpers: &[String]) -> Result<()> {
    if path.is_dir() {
        return fs::read_dir(path)?
            .try_for_each(|entry| self_contained(package, &entry?.path(), helpers));
    }
    if path.extension().is_none_or(|extension| extension != "rs") {
        return Ok(());
    }
    let source = shell().read_file(path)?;
    let shown = path.display();
    for file in named_files(&source) {
        let found = path.with_file_name(file).canonicalize();
        ensure!(
            found.is_ok_and(|found| found.starts_with(package)),
            "{shown} needs {file}, which is not in the package"
        );
    }
    for helper in helpers {
        ensure!(
            !source.contains(helper),
            "{shown} uses {helper}, which is not published; move the test to tests/"
        );
    }
    Ok(())
}

/// The literal paths that code outside comments includes.
fn named_files(source: &str) -> impl Iterator<Item = &str> {
    let code = source.lines().map(str::trim_start);
    code.filter(|line| !line.starts_with("//"))
        .flat_map(|line| {
            [
                "include!(\"",
                "include_str!(\"",
                "include_bytes!(\"",
                "#[path = \"",
            ]
            .into_iter()
            .flat_map(|opening| line.split(opening).skip(1))
            .filter_map(|rest| rest.split('"').next())
        })
}

#[test]
fn a_source_that_reaches_outside_is_refused() -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let package = scratch.path().canonicalize()?.join("package");
    fs::create_dir_all(package.join("src"))?;
    fs::write(package.join("inside.md"), "")?;
    fs::write(package.join("../outside.md"), "")?;
    for (source, is_fine) in [
        (r#"#[doc = include_str!("../inside.md")]"#, true),
        (r#"/// include_str!("yours.cu")"#, true),
        (r#"#[doc = include_str!("../../outside.md")]"#, false),
        (r#"#[path = "../tests/support.rs"]"#, false),
        ("use helper::Gpu;", false),
    ] {
        fs::write(package.join("src/lib.rs"), source)?;
        let outcome = self_contained(&package, &package, &["helper".into()]);
        assert_eq!(outcome.is_ok(), is_fine, "{source}: {outcome:?}");
    }
    Ok(())
}
