//! Manifests, as cargo reads them.

use crate::command::{self, cargo};
use anyhow::Result;
use serde_json::Value;
use std::path::Path;

/// The entry of each package in the workspace of `manifest`.
pub fn packages(manifest: &Path) -> Result<Vec<Value>> {
    let mut cargo = cargo();
    cargo.args(["metadata", "--format-version=1", "--no-deps"]);
    let json = command::output(cargo.arg("--manifest-path").arg(manifest))?;
    let metadata: Value = serde_json::from_str(&json)?;
    Ok(list(&metadata["packages"]).cloned().collect())
}

/// Whether a package does not say `publish = false`.
pub fn is_published(package: &Value) -> bool {
    package["publish"].is_null()
}

/// Where a package is.
pub fn folder(package: &Value) -> &Path {
    let manifest = Path::new(text(&package["manifest_path"]));
    manifest.parent().expect("a manifest is in a folder")
}

/// The names of a package's features.
pub fn features(package: &Value) -> impl Iterator<Item = &str> {
    let features = package["features"].as_object().into_iter().flatten();
    features.map(|(name, _)| name.as_str())
}

/// An array's items, or none.
pub fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

/// A string, or the empty one.
pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
