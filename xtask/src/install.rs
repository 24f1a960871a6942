//! Installing tools.

use crate::shell::{probe, shell, target};
use anyhow::{Context, Result, ensure};
use std::{
    fs::{self, File},
    path::{Path, PathBuf},
};
use xshell::{Cmd, Shell, cmd};

/// Whether this is Debian itself, which has packages that its derivatives lack.
pub fn is_debian() -> bool {
    let system = fs::read_to_string("/etc/os-release").unwrap_or_default();
    system.lines().any(|line| line == "ID=debian")
}

/// Has `fill` make a temporary folder, then renames it to `folder`, so that an interrupted
/// download leaves nothing there.
pub fn atomically(folder: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let scratch = tempfile::tempdir_in(folder.parent().context("the folder has no parent")?)?;
    let fresh = scratch.path().join("fresh");
    fill(&fresh)?;
    shell().remove_path(folder)?;
    Ok(fs::rename(fresh, folder)?)
}

/// Installs the Debian packages that are missing, and says so.
///
/// Where that cannot be done, the error names the `purpose`, and tells the user to do `otherwise`.
pub fn apt(packages: &[&str], purpose: &str, otherwise: &str) -> Result<()> {
    let sh = shell();
    let is_missing = |name: &&str| {
        let query = cmd!(
            sh,
            "dpkg-query --show '--showformat=${db:Status-Status}' {name}"
        );
        probe(query).as_deref() != Some("installed")
    };
    let missing = Vec::from_iter(packages.iter().copied().filter(is_missing));
    if missing.is_empty() {
        return Ok(());
    }
    let advice = || format!("{purpose} is missing; {otherwise}");
    ensure!(probe(cmd!(sh, "apt-get --version")).is_some(), advice());
    eprintln!(
        "Installing {} with apt-get, for {purpose}",
        missing.join(", ")
    );
    let _lock = update(&sh)?;
    let install = ["install", "--yes", "--no-install-recommends", "--no-remove"];
    apt_get(&sh)
        .args(install)
        .args(missing)
        .run()
        .with_context(advice)
}

/// Installs git, if it is missing.
pub fn git() -> Result<()> {
    let sh = shell();
    match probe(cmd!(sh, "git --version")) {
        Some(_) => Ok(()),
        None => apt(&["git"], "git", "install it"),
    }
}

/// Debian packages that go into the target folder, as installing them could remove other ones.
pub struct Unpacked<'a> {
    /// The folder's name.
    pub name: &'a str,
    /// The packages, which share one version.
    pub packages: &'a [&'a str],
    /// A prefix of that version.
    pub version: &'a str,
}

impl Unpacked<'_> {
    /// Gives their `usr` folder. Only the libraries that they need are installed.
    pub fn get(&self, otherwise: &str) -> Result<PathBuf> {
        let sh = shell();
        let name = self.name;
        let folder = target()?.join(name);
        let _lock = lock("unpack.lock")?;
        if !folder.exists() {
            let advice = || format!("{name} is missing; {otherwise}");
            ensure!(probe(cmd!(sh, "apt-get --version")).is_some(), advice());
            eprintln!("Unpacking Debian's {name} into {}", folder.display());
            atomically(&folder, |fresh| self.unpack(&sh, fresh)).with_context(advice)?;
        }
        let needs = sh.read_file(folder.join("libraries"))?;
        apt(&Vec::from_iter(needs.lines()), name, otherwise)?;
        Ok(folder.join("usr"))
    }

    /// Also lists, in the file `libraries`, the system's packages that these need.
    fn unpack(&self, sh: &Shell, folder: &Path) -> Result<()> {
        let archives = tempfile::tempdir()?;
        let _dir = sh.push_dir(archives.path());
        self.download(sh)?;
        let mut libraries = Vec::new();
        for archive in sh.read_dir(".")? {
            cmd!(sh, "dpkg-deb --extract {archive} {folder}").run()?;
            let needs = cmd!(sh, "dpkg-deb --field {archive} Depends").read()?;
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

    fn download(&self, sh: &Shell) -> Result<()> {
        let first = self.packages[0];
        let prefix = self.version;
        let _lock = update(sh)?;
        let offers = probe(cmd!(sh, "apt-cache madison {first}")).unwrap_or_default();
        let version = offers
            .lines()
            .filter_map(|line| Some(line.split('|').nth(1)?.trim()))
            .find(|version| version.starts_with(prefix))
            .with_context(|| format!("apt offers no {first} {prefix}*"))?;
        let pinned = self.packages.iter().map(|name| format!("{name}={version}"));
        Ok(cmd!(sh, "apt-get -qq download {pinned...}").run()?)
    }
}

/// Updates apt's lists, and returns a lock to hold while using apt. Tasks run in parallel, and apt
/// waits for only one of its own locks.
fn update(sh: &Shell) -> Result<File> {
    let lock = lock("apt.lock")?;
    // One dead source fails the update, though the others may have what we need.
    if let Err(error) = apt_get(sh).arg("update").run() {
        eprintln!("warning: {error}");
    }
    Ok(lock)
}

fn lock(name: &str) -> Result<File> {
    let file = File::create(target()?.join(name))?;
    file.lock()?;
    Ok(file)
}

fn apt_get(sh: &Shell) -> Cmd<'_> {
    let is_root = probe(cmd!(sh, "id -u")).as_deref() == Some("0");
    let sudo = if is_root { "env" } else { "sudo" };
    cmd!(
        sh,
        "{sudo} DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300"
    )
}
