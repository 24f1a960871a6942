//! The crates that are published, as cargo reads their manifests.

use crate::command::{self, cargo};
use anyhow::Result;
use serde_json::Value;

/// One crate's entry in `cargo metadata`.
pub struct Published(Value);

impl Published {
    /// The members of the workspace that do not say `publish = false`.
    pub fn all() -> Result<Vec<Self>> {
        let json = command::output(cargo().args(["metadata", "--format-version=1", "--no-deps"]))?;
        let metadata: Value = serde_json::from_str(&json)?;
        let published = list(&metadata["packages"]).filter(|entry| entry["publish"].is_null());
        Ok(published.cloned().map(Self).collect())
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
        let features = self.0["features"].as_object().into_iter().flatten();
        features.map(|(name, _)| name.as_str())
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

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
