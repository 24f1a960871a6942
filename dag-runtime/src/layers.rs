//! The order of the crate's top-level modules, and a test that their imports keep to it.

extern crate std;

use std::path::Path;
use std::string::String;
use std::vec::Vec;
use std::{format, fs};

/// A module may import only those of earlier layers. So no executor depends on another.
const LAYERS: &[&[&str]] = &[
    &["const_eval", "error", "types"],
    &["layout"],
    &["memory", "plan"],
    &[
        "bounds",
        "expression",
        "graph",
        "links",
        "logging",
        "profile",
    ],
    &["state", "storage"],
    &["async_executor", "cuda", "running", "steps", "threads"],
    &["ops"],
];

fn layer(module: &str) -> Option<usize> {
    LAYERS.iter().position(|layer| layer.contains(&module))
}

/// What is wrong with the imports in `source`, the text of the file at `path` below `src`.
fn violations(path: &str, source: &str) -> Vec<String> {
    let segments: Vec<_> = path.trim_end_matches(".rs").split('/').collect();
    let module = segments[0];
    let Some(own_layer) = layer(module) else {
        return [format!("{path}: add `{module}` to `LAYERS`")].into();
    };
    let depth = segments.iter().filter(|&&name| name != "mod").count();
    let to_root = "super::".repeat(depth);

    let mut found = Vec::new();
    let mut in_inline_module = false;
    for (number, line) in (1..).zip(source.lines()) {
        if line.trim_start().starts_with("//") {
            continue;
        }
        // There, the same `super::` stops one short of the root.
        if !line.starts_with(' ') && !line.is_empty() {
            in_inline_module = line.contains("mod ") && line.ends_with('{');
        }
        let relative = line.split(&to_root).skip(1).filter(|_| !in_inline_module);
        for rest in line.split("crate::").skip(1).chain(relative) {
            let mut names = rest.split(|c: char| !c.is_alphanumeric() && c != '_');
            let target = names.next().unwrap_or_default();
            let problem = match layer(target) {
                // An exported macro names `__private`, in the user's crate.
                _ if target == module || target == "__private" => continue,
                Some(other) if other < own_layer => continue,
                Some(_) => format!("`{module}` may not import `{target}`"),
                // A re-export or a `{..}` group would hide which module it is.
                None => "follow `crate::` with the name of one module".into(),
            };
            found.push(format!("{path}:{number}: {problem}"));
        }
    }
    found
}

/// The path of each Rust file in `directory`, at any depth, after `prefix`.
fn rust_files(directory: &Path, prefix: &str) -> Vec<String> {
    let mut files = Vec::new();
    for entry in fs::read_dir(directory).unwrap() {
        let entry = entry.unwrap();
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.path().is_dir() {
            files.extend(rust_files(&entry.path(), &format!("{name}/")));
        } else if name.ends_with(".rs") {
            files.push(name);
        }
    }
    files
}

#[test]
#[cfg_attr(miri, ignore = "reads files")]
fn modules_import_only_earlier_layers() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut files = rust_files(&root, "");
    files.retain(|path| path != "lib.rs" && path != "layers.rs");
    for module in LAYERS.concat() {
        let is_its_file = |path: &String| path.split(['/', '.']).next() == Some(module);
        assert!(files.iter().any(is_its_file), "`{module}` has no file");
    }
    let check = |path: &String| violations(path, &fs::read_to_string(root.join(path)).unwrap());
    let found: Vec<_> = files.iter().flat_map(check).collect();
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn each_way_to_break_the_order_is_found() {
    for (path, source) in [
        ("storage.rs", "use crate::threads::Threads;"),
        ("storage.rs", "    type Held = super::threads::Threads;"),
        ("steps/mod.rs", "use crate::cuda::Error;"),
        ("layout/nest.rs", "use super::super::plan::Plan;"),
        ("layout/nest.rs", "use crate::Plan;"),
        (
            "layout/nest.rs",
            "use crate::{error::SizeError, plan::Plan};",
        ),
        ("unlisted.rs", ""),
    ] {
        assert_eq!(violations(path, source).len(), 1, "{path}: {source}");
    }
    let allowed = "/// [`crate::Plan`]\nuse super::Extent;\nuse crate::error::SizeError;";
    assert!(violations("layout/nest.rs", allowed).is_empty());
}
