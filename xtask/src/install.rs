//! Installing tools.

use crate::command::{ask, output, read, run, target};
use anyhow::{Context, Result, bail, ensure};
use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::Command,
};

/// Whether this is Debian itself, which has packages that its derivatives lack.
pub fn is_debian() -> bool {
    let system = fs::read_to_string("/etc/os-release").unwrap_or_default();
    system.lines().any(|line| line == "ID=debian")
}

/// Has `fill` make a folder, and moves it to `folder` only when whole, so that an interrupted
/// download is not taken for one.
pub fn into_place(folder: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let scratch = tempfile::tempdir_in(folder.parent().context("the folder has no parent")?)?;
    let fresh = scratch.path().join("fresh");
    fill(&fresh)?;
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    Ok(fs::rename(fresh, folder)?)
}

/// Whether all these Debian packages are installed.
pub fn installed(packages: &[&str]) -> bool {
    let status = |package| {
        ask(
            "dpkg-query",
            &["--show", "--showformat=${db:Status-Status}", package],
        )
    };
    packages
        .iter()
        .all(|package| status(package).as_deref() == Some("installed"))
}

/// Installs the Debian packages that are missing, and says so.
///
/// Where that cannot be done, the error names the `purpose`, and tells the user to do `otherwise`.
pub fn apt(packages: &[&str], purpose: &str, otherwise: &str) -> Result<()> {
    let missing: Vec<_> = packages
        .iter()
        .copied()
        .filter(|name| !installed(&[name]))
        .collect();
    if missing.is_empty() {
        return Ok(());
    }
    let advice = || format!("{purpose} is missing; {otherwise}");
    if ask("apt-get", &["--version"]).is_none() {
        bail!(advice());
    }
    eprintln!(
        "Installing {} with apt-get, for {purpose}",
        missing.join(", ")
    );
    let _turn = update()?;
    let install = ["install", "--yes", "--no-install-recommends", "--no-remove"];
    run(apt_get().args(install).args(missing)).with_context(advice)
}

/// Installs git, if it is missing.
pub fn git() -> Result<()> {
    match ask("git", &["--version"]) {
        Some(_) => Ok(()),
        None => apt(&["git"], "git", "install it"),
    }
}

/// Debian packages that go into the target folder, as installing them could remove other ones.
pub struct Unpacked<'a> {
    /// The folder's name.
    pub name: &'a str,
    /// All of one version.
    pub packages: &'a [&'a str],
    /// How that version starts.
    pub version: &'a str,
}

impl Unpacked<'_> {
    /// Gives their `usr` folder. Only the libraries that they need are installed.
    pub fn get(&self, otherwise: &str) -> Result<PathBuf> {
        let (name, target) = (self.name, target()?);
        let (folder, turn) = (target.join(name), File::create(target.join("unpack.lock"))?);
        turn.lock()?;
        if !folder.exists() {
            let advice = || format!("{name} is missing; {otherwise}");
            ensure!(ask("apt-get", &["--version"]).is_some(), advice());
            eprintln!("Unpacking Debian's {name} into {}", folder.display());
            into_place(&folder, |fresh| self.unpack(fresh)).with_context(advice)?;
        }
        let needs = read(&folder.join("libraries"))?;
        apt(&Vec::from_iter(needs.lines()), name, otherwise)?;
        Ok(folder.join("usr"))
    }

    /// Also lists, in the file `libraries`, the system's packages that these need.
    fn unpack(&self, folder: &Path) -> Result<()> {
        let archives = tempfile::tempdir()?;
        self.download(archives.path())?;
        let mut libraries = Vec::new();
        for archive in fs::read_dir(archives.path())? {
            let archive = archive?.path();
            let dpkg = |action| {
                let mut dpkg = Command::new("dpkg-deb");
                dpkg.arg(action).arg(&archive);
                dpkg
            };
            run(dpkg("--extract").arg(folder))?;
            let needs = output(dpkg("--field").arg("Depends"))?;
            let names = needs
                .split(',')
                .filter_map(|need| need.split_whitespace().next());
            let is_library = |name: &&str| {
                name.starts_with("lib") && !name.ends_with("-dev") && !self.packages.contains(name)
            };
            libraries.extend(names.filter(is_library).map(String::from));
        }
        libraries.sort();
        libraries.dedup();
        Ok(fs::write(folder.join("libraries"), libraries.join("\n"))?)
    }

    fn download(&self, folder: &Path) -> Result<()> {
        let (first, prefix, _turn) = (self.packages[0], self.version, update()?);
        let offers = ask("apt-cache", &["madison", first]).unwrap_or_default();
        let version = offers
            .lines()
            .filter_map(|line| Some(line.split('|').nth(1)?.trim()))
            .find(|version| version.starts_with(prefix))
            .with_context(|| format!("apt offers no {first} {prefix}*"))?;
        run(Command::new("apt-get")
            .args(["-qq", "download"])
            .args(self.packages.iter().map(|name| format!("{name}={version}")))
            .current_dir(folder))
    }
}

/// Renews apt's lists. Tasks run side by side, and apt waits for only one of its locks, so the
/// caller keeps the others out for as long as it holds the file.
fn update() -> Result<File> {
    let turn = File::create(target()?.join("apt.lock"))?;
    turn.lock()?;
    // One dead source fails the update, though the others may have what we need.
    if let Err(error) = run(apt_get().arg("update")) {
        eprintln!("warning: {error:#}");
    }
    Ok(turn)
}

fn apt_get() -> Command {
    let root = ask("id", &["-u"]).as_deref() == Some("0");
    let mut command = Command::new(if root { "env" } else { "sudo" });
    command.args([
        "DEBIAN_FRONTEND=noninteractive",
        "apt-get",
        "-qq",
        "-o",
        "DPkg::Lock::Timeout=300",
    ]);
    command
}
