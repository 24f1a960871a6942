//! The crates that are published, as cargo reads their manifests.

use crate::{
    command::root,
    metadata::{self, is_published, list, text},
};
use anyhow::Result;
use serde_json::Value;

/// One crate's entry in `cargo metadata`.
pub struct Published(Value);

impl Published {
    /// The members of the workspace that do not say `publish = false`.
    pub fn all() -> Result<Vec<Self>> {
        let packages = metadata::packages(&root().join("Cargo.toml"))?;
        Ok(packages
            .into_iter()
            .filter(is_published)
            .map(Self)
            .collect())
    }

    /// Its name.
    pub fn name(&self) -> &str {
        text(&self.0["name"])
    }

    /// Its version.
    pub fn version(&self) -> &str {
        text(&self.0["version"])
    }

    /// Whether its manifest sets a field of `[package]`.
    pub fn has(&self, field: &str) -> bool {
        !text(&self.0[field]).is_empty() || list(&self.0[field]).next().is_some()
    }

    /// Its features.
    pub fn features(&self) -> impl Iterator<Item = &str> {
        metadata::features(&self.0)
    }

    /// The name and version requirement of each dependency that users get.
    pub fn requirements(&self) -> impl Iterator<Item = (&str, &str)> {
        list(&self.0["dependencies"])
            .filter(|dependency| dependency["kind"] != "dev")
            .map(|dependency| (text(&dependency["name"]), text(&dependency["req"])))
    }

    /// The dev-dependencies that packaging drops, as they have a path and no version.
    pub fn helpers(&self) -> impl Iterator<Item = &str> {
        list(&self.0["dependencies"])
            .filter(|dependency| dependency["path"].is_string() && dependency["req"] == "*")
            .map(|dependency| text(&dependency["name"]))
    }
}
