//! A release's files, from git's history.

use super::releases::{Part, is_left_out};
use crate::{
    install, metadata,
    shell::{shell, target},
};
use anyhow::{Context, Result, ensure};
use cargo_metadata::{CrateType, Package};
use std::{
    fs,
    path::{Path, PathBuf},
};
use xshell::cmd;

/// A copy of a release in the target folder.
pub struct Checkout {
    pub commit: &'static str,
    pub folder: PathBuf,
    /// What `cargo metadata` says of each package, also of those outside the workspace.
    pub packages: Vec<Package>,
    files: Vec<String>,
}

impl Checkout {
    /// Replaces any earlier copy.
    pub fn new(commit: &'static str) -> Result<Self> {
        install::git()?;
        let sh = shell();
        let files = cmd!(sh, "git ls-tree -r -z --name-only {commit}").read();
        let files = files.with_context(|| {
            format!(
                "cannot read the release {commit} from git's history; run this in a full clone, \
                 or complete a shallow one with `git fetch --unshallow`"
            )
        })?;
        let files = Vec::from_iter(files.split_terminator('\0').map(String::from));
        let folder = target()?.join(format!("compat-{commit}"));
        install::atomically(&folder, |fresh| {
            sh.create_dir(fresh)?;
            cmd!(sh, "git archive {commit} --output {fresh}.tar").run()?;
            // With today's date (`-m`), or cargo would keep its build of an earlier, edited copy.
            Ok(cmd!(sh, "tar -C {fresh} -xmf {fresh}.tar").run()?)
        })?;
        let mut packages = metadata::packages(&folder)?;
        for member in files
            .iter()
            .filter_map(|file| file.strip_suffix("/Cargo.toml"))
        {
            let member = folder.join(member);
            if !packages
                .iter()
                .any(|known| metadata::folder(known) == member)
            {
                packages.extend(metadata::packages(&member)?);
            }
        }
        Ok(Self {
            commit,
            folder,
            packages,
            files,
        })
    }

    /// The packages that are not left out.
    pub fn kept(&self) -> impl Iterator<Item = &Package> {
        self.packages.iter().filter(|package| is_kept(package))
    }

    /// The names of the examples that are programs.
    pub fn examples(&self) -> impl Iterator<Item = &str> {
        self.kept()
            .flat_map(|package| &package.targets)
            .filter(|target| target.is_example() && target.crate_types == [CrateType::Bin])
            .map(|target| target.name.as_str())
    }

    /// A package's programs in `ui/pass`, each with a name for it as an example.
    pub fn passing_cases(&self, package: &Package) -> impl Iterator<Item = (String, PathBuf)> {
        let cases = metadata::folder(package).join("ui/pass");
        let sources = self.files.iter().filter(|file| file.ends_with(".rs"));
        sources.filter_map(move |file| {
            let file = self.folder.join(file);
            let stem = file.file_stem()?.display();
            let name = format!("{}-pass-{stem}", package.name);
            (file.parent()? == cases).then_some((name, file))
        })
    }

    /// Takes a file or a test out of the copy. Gives whether the release has `part`, of any kind.
    fn leave_out(&self, part: Part) -> Result<bool> {
        match part {
            Part::Package(name) => Ok(self.packages.iter().any(|package| package.name == name)),
            Part::Run(name) => Ok(self.examples().any(|example| example == name)),
            Part::File(file) => edit(&self.folder.join(file), |_| String::new()),
            Part::Lint(file, lint) => edit(&self.folder.join(file), |source| {
                format!("#![expect({lint})] {source}")
            }),
            Part::Test(file, name) => edit(&self.folder.join(file), |source| {
                let start = format!("fn {name}(");
                source.replace(&start, &format!("#[cfg(any())] {start}"))
            }),
        }
    }
}

/// Whether a package of a release is not left out.
pub fn is_kept(package: &Package) -> bool {
    !is_left_out(Part::Package(&package.name))
}

/// Takes `part` out of each release that has it. At least one must.
pub fn leave_out(releases: &[Checkout], part: Part) -> Result<()> {
    let mut matched = false;
    for release in releases {
        matched |= release.leave_out(part)?;
    }
    ensure!(
        matched,
        "no release has {part:?}; take it out of `LEFT_OUT`"
    );
    Ok(())
}

/// Gives whether there was such a file, and it changed.
fn edit(file: &Path, change: impl FnOnce(&str) -> String) -> Result<bool> {
    if !file.exists() {
        return Ok(false);
    }
    let old = shell().read_file(file)?;
    let new = change(&old);
    fs::write(file, &new)?;
    Ok(new != old)
}

#[test]
fn only_what_a_release_has_can_be_left_out() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.rs");
    fs::write(&file, "fn one() {} fn one_more() {}").unwrap();
    let example = serde_json::json!({
        "name": "demo", "kind": ["example"], "crate_types": ["bin"], "src_path": "",
    });
    let package = serde_json::json!({
        "name": "app", "version": "0.0.0", "id": "", "manifest_path": "",
        "dependencies": [], "features": {}, "targets": [example],
    });
    let releases = [Checkout {
        commit: "0000000",
        folder: folder.path().into(),
        packages: vec![serde_json::from_value(package).unwrap()],
        files: Vec::new(),
    }];
    for (present, absent) in [
        (Part::Package("app"), Part::Package("demo")),
        (Part::Run("demo"), Part::Run("app")),
        (Part::Test("a.rs", "one"), Part::Test("a.rs", "on")),
    ] {
        leave_out(&releases, present).unwrap();
        leave_out(&releases, absent).unwrap_err();
    }
    let source = || fs::read_to_string(&file).unwrap();
    assert_eq!(source(), "#[cfg(any())] fn one() {} fn one_more() {}");
    leave_out(&releases, Part::File("b.rs")).unwrap_err();
    leave_out(&releases, Part::File("a.rs")).unwrap();
    assert_eq!(source(), "");
}

#[test]
#[ignore = "needs git; run cargo xtask test"]
fn a_missing_release_is_an_error_with_a_way_out() {
    let error = Checkout::new("0000000").err().unwrap();
    assert!(error.to_string().contains("git fetch --unshallow"));
}
