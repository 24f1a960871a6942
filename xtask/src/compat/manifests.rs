//! New manifests for a release, in which its programs depend on today's crates.
//!
//! The release's own public libraries are still compiled, under other names, since rustdoc finds
//! their examples only by expanding their macros. The examples then call today's crates.

use super::{
    FIRMWARE,
    checkout::{Checkout, is_kept},
};
use crate::{
    metadata::{self, folder},
    shell::root,
};
use anyhow::{Context, Result};
use cargo_metadata::{CrateType, DependencyKind, Package, TargetKind};
use serde_json::{Value, json};
use std::{fs, path::Path};

/// Taken from today's workspace, since it must match today's simulated driver.
const SIMULATOR_CONTROL: &str = "dag-sim-control";

/// Replaces every manifest of the checkout.
pub fn write(release: &Checkout) -> Result<()> {
    let today = metadata::packages(root())?;
    let mut members = Vec::new();
    let mut others = Vec::new();
    for package in &release.packages {
        let mut manifest = manifest(release, package, &today)?;
        if package.name == FIRMWARE {
            manifest["workspace"] = json!({});
            // As in today's firmware, whose build of `core` this then shares.
            manifest["profile"]["release"] = json!({ "codegen-units": 1, "lto": true });
        }
        save(folder(package), &manifest)?;
        match package.name != FIRMWARE && is_kept(package) {
            true => members.push(folder(package).strip_prefix(&release.folder)?),
            false => others.push(folder(package).strip_prefix(&release.folder)?),
        }
    }
    let workspace = json!({ "resolver": "3", "members": members, "exclude": others });
    // The same versions as today's tests have, so that their builds are shared.
    fs::copy(root().join("Cargo.lock"), release.folder.join("Cargo.lock"))?;
    save(&release.folder, &json!({ "workspace": workspace }))
}

fn is_public(package: &Package) -> bool {
    package.publish.is_none() && is_kept(package)
}

fn manifest(release: &Checkout, package: &Package, today: &[Package]) -> Result<Value> {
    let locate = |name: &str| {
        let is_named = |package: &&Package| package.name == name;
        let old = release.packages.iter().find(is_named);
        let found = match old.is_some_and(is_public) || name == SIMULATOR_CONTROL {
            true => today.iter().find(is_named),
            false => old,
        };
        found
            .map(folder)
            .with_context(|| format!("{} has the crate {name}, which is gone", release.commit))
    };
    let mut manifest = json!({
        "package": {
            "name": package.name,
            // With today's version, cargo would take the two packages' builds for one.
            "version": format!("0.0.0-at-{}", release.commit),
            "edition": package.edition,
        },
        "features": package.features,
        // The release's tasks declared and set some of their own.
        "lints": { "rust": { "unexpected_cfgs": "allow" } },
    });
    for dependency in &package.dependencies {
        let mut entry = json!({
            "package": dependency.name,
            "features": dependency.features,
            "default-features": dependency.uses_default_features,
            "optional": dependency.optional,
        });
        match dependency.path {
            Some(_) => entry["path"] = json!(locate(&dependency.name)?),
            None => entry["version"] = json!(dependency.req),
        }
        let parent = match &dependency.target {
            Some(platform) => &mut manifest["target"][platform.to_string()],
            None => &mut manifest,
        };
        let table = match dependency.kind {
            DependencyKind::Development => "dev-dependencies",
            DependencyKind::Build => "build-dependencies",
            _ => "dependencies",
        };
        parent[table][dependency.rename.as_ref().unwrap_or(&dependency.name)] = entry;
    }
    add_targets(&mut manifest, package);
    for (name, path) in release.passing_cases(package) {
        push(
            &mut manifest["example"],
            json!({ "name": name, "path": path }),
        );
    }
    if is_public(package) {
        let name = package.name.as_str();
        let features = Vec::from_iter(package.features.keys());
        manifest["dev-dependencies"][name] = json!({ "path": locate(name)?, "features": features });
        let library = &mut manifest["lib"];
        library["name"] = json!(format!(
            "released_{}",
            library["name"].as_str().context("no library")?
        ));
        // Its unit tests would test the release's own code.
        library["test"] = json!(false);
    }
    Ok(manifest)
}

fn add_targets(manifest: &mut Value, package: &Package) {
    for search in ["autobins", "autoexamples", "autotests", "autobenches"] {
        manifest["package"][search] = json!(false);
    }
    for target in &package.targets {
        let mut entry = json!({
            "name": target.name,
            "path": target.src_path,
            "test": target.test,
            "doctest": target.doctest,
            "bench": false,
            "required-features": target.required_features,
        });
        if target.crate_types != [CrateType::Bin] {
            entry["crate-type"] = json!(target.crate_types);
        }
        use TargetKind::{Bench, Bin, CustomBuild, Example, Test};
        match &target.kind[0] {
            CustomBuild => manifest["package"]["build"] = json!(target.src_path),
            kind @ (Bin | Example | Test | Bench) => push(&mut manifest[kind.to_string()], entry),
            _ => manifest["lib"] = entry,
        }
    }
}

fn push(array: &mut Value, item: Value) {
    match array {
        Value::Array(items) => items.push(item),
        _ => *array = json!([item]),
    }
}

fn save(folder: &Path, manifest: &Value) -> Result<()> {
    Ok(fs::write(
        folder.join("Cargo.toml"),
        toml::to_string(manifest)?,
    )?)
}
