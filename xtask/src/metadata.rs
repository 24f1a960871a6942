//! Manifests, as cargo reads them.

use crate::shell::root;
use anyhow::{Context, Result};
use cargo_metadata::{Dependency, DependencyKind, MetadataCommand, Package};
use std::path::Path;

/// The members of the workspace that `folder` belongs to.
pub fn packages(folder: &Path) -> Result<Vec<Package>> {
    let mut command = MetadataCommand::new();
    command.manifest_path(folder.join("Cargo.toml")).no_deps();
    Ok(command.exec()?.packages)
}

/// The members of our workspace that do not say `publish = false`.
pub fn published() -> Result<Vec<Package>> {
    let mut packages = packages(root())?;
    packages.retain(|package| package.publish.is_none());
    Ok(packages)
}

/// A package that our workspace depends on, at the version in the lock file.
pub fn dependency(name: &str) -> Result<Package> {
    let mut command = MetadataCommand::new();
    command.manifest_path(root().join("Cargo.toml"));
    // Without this, cargo would fetch the dependencies of every other platform.
    command.other_options(["--filter-platform", "host-tuple"].map(String::from));
    let mut packages = command.exec()?.packages.into_iter();
    let found = packages.find(|package| package.name == name);
    found.with_context(|| format!("the workspace does not depend on {name}"))
}

/// The folder of a package's manifest.
pub fn folder(package: &Package) -> &Path {
    let manifest = package.manifest_path.as_std_path();
    manifest.parent().expect("a manifest is in a folder")
}

/// The dependencies that a package's users get.
pub fn requirements(package: &Package) -> impl Iterator<Item = &Dependency> {
    let all = package.dependencies.iter();
    all.filter(|dependency| dependency.kind != DependencyKind::Development)
}
