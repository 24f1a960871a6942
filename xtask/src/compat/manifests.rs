//! New manifests for a release, in which its programs depend on today's crates.
//!
//! The release's own public libraries are still compiled, under other names, since rustdoc finds
//! their examples only by expanding their macros. The examples then call today's crates.

use super::{
    FIRMWARE,
    checkout::{Checkout, is_kept},
};
use crate::{
    command::root,
    metadata::{self, features, folder, is_published, list, text},
};
use anyhow::{Context, Result};
use serde_json::{Value, json};
use std::{fs, path::Path};

/// It speaks the private protocol of the simulated driver, which is today's.
const SIMULATOR_CONTROL: &str = "dag-sim-control";

/// Replaces every manifest of the checkout.
pub fn write(release: &Checkout) -> Result<()> {
    let today = metadata::packages(&root().join("Cargo.toml"))?;
    let mut members = Vec::new();
    let mut others = Vec::new();
    for package in &release.packages {
        let mut manifest = manifest(release, package, &today)?;
        if package["name"] == FIRMWARE {
            manifest["workspace"] = json!({});
            // As in today's firmware, whose build of `core` this then shares.
            manifest["profile"]["release"] = json!({ "codegen-units": 1, "lto": true });
        }
        save(folder(package), &manifest)?;
        match package["name"] != FIRMWARE && is_kept(package) {
            true => members.push(folder(package).strip_prefix(&release.folder)?),
            false => others.push(folder(package).strip_prefix(&release.folder)?),
        }
    }
    let workspace = json!({ "resolver": "3", "members": members, "exclude": others });
    // The same versions as today's tests have, so that their builds are shared.
    fs::copy(root().join("Cargo.lock"), release.folder.join("Cargo.lock"))?;
    save(&release.folder, &json!({ "workspace": workspace }))
}

fn is_public(package: &Value) -> bool {
    is_published(package) && is_kept(package)
}

fn manifest(release: &Checkout, package: &Value, today: &[Value]) -> Result<Value> {
    let locate = |name: &Value| {
        let is_named = |package: &&Value| package["name"] == *name;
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
            "name": package["name"],
            // With today's version, cargo would take the two packages' builds for one.
            "version": format!("0.0.0-at-{}", release.commit),
            "edition": package["edition"],
        },
        "features": package["features"],
        // The release's tasks declared and set some of their own.
        "lints": { "rust": { "unexpected_cfgs": "allow" } },
    });
    for dependency in list(&package["dependencies"]) {
        let mut entry = json!({
            "package": dependency["name"],
            "features": dependency["features"],
            "default-features": dependency["uses_default_features"],
            "optional": dependency["optional"],
        });
        match dependency["path"].is_string() {
            true => entry["path"] = json!(locate(&dependency["name"])?),
            false => entry["version"] = dependency["req"].clone(),
        }
        let parent = match dependency["target"].as_str() {
            Some(platform) => &mut manifest["target"][platform],
            None => &mut manifest,
        };
        let table = match dependency["kind"].as_str() {
            Some(kind) => format!("{kind}-dependencies"),
            None => "dependencies".into(),
        };
        let name = dependency["rename"].as_str();
        parent[table][name.unwrap_or(text(&dependency["name"]))] = entry;
    }
    add_targets(&mut manifest, package);
    for (name, path) in release.passing_cases(package) {
        push(
            &mut manifest["example"],
            json!({ "name": name, "path": path }),
        );
    }
    if is_public(package) {
        let name = &package["name"];
        let features = Vec::from_iter(features(package));
        manifest["dev-dependencies"][text(name)] =
            json!({ "path": locate(name)?, "features": features });
        let library = &mut manifest["lib"];
        library["name"] = json!(format!("released_{}", text(&library["name"])));
        // Its unit tests would test the release's own code.
        library["test"] = json!(false);
    }
    Ok(manifest)
}

fn add_targets(manifest: &mut Value, package: &Value) {
    for search in ["autobins", "autoexamples", "autotests", "autobenches"] {
        manifest["package"][search] = json!(false);
    }
    for target in list(&package["targets"]) {
        let mut entry = json!({
            "name": target["name"],
            "path": target["src_path"],
            "test": target["test"],
            "doctest": target["doctest"],
            "bench": false,
            "required-features": Vec::from_iter(list(&target["required-features"])),
        });
        let kind = text(&target["kind"][0]);
        if target["crate_types"][0] != "bin" {
            entry["crate-type"] = target["crate_types"].clone();
        }
        match kind {
            "custom-build" => manifest["package"]["build"] = target["src_path"].clone(),
            "bin" | "example" | "test" | "bench" => push(&mut manifest[kind], entry),
            _ => manifest["lib"] = entry,
        }
    }
}

fn push(array: &mut Value, item: Value) {
    *array = list(array).cloned().chain([item]).collect();
}

fn save(folder: &Path, manifest: &Value) -> Result<()> {
    Ok(fs::write(
        folder.join("Cargo.toml"),
        entries(manifest).join("\n"),
    )?)
}

/// An object's entries in TOML, which writes all other values as JSON does.
fn entries(table: &Value) -> Vec<String> {
    let table = table.as_object().into_iter().flatten();
    Vec::from_iter(table.map(|(key, value)| format!("{} = {}", json!(key), inline(value))))
}

fn inline(value: &Value) -> String {
    match value {
        Value::Object(_) => format!("{{ {} }}", entries(value).join(", ")),
        Value::Array(items) => format!("[{}]", Vec::from_iter(items.iter().map(inline)).join(", ")),
        _ => value.to_string(),
    }
}
