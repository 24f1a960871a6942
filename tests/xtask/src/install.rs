//! Installing system packages.

use crate::command::{ask, run};
use anyhow::{Context, Result, bail};
use std::process::Command;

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
    // One dead source fails the update, though the others may have what we need.
    if let Err(error) = run(apt_get().arg("update")) {
        eprintln!("warning: {error:#}");
    }
    let install = ["install", "--yes", "--no-install-recommends", "--no-remove"];
    run(apt_get().args(install).args(missing)).with_context(advice)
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
