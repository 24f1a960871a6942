//! The generated crate, which has one file for each module so that rustc's messages name it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};

use serde_json::Value;

/// The lints through which `dag!` warns. No other warning excuses a graph.
const WARNINGS: [&str; 2] = ["deprecated", "unfulfilled_lint_expectations"];

/// What became of one module.
#[derive(Default)]
pub struct Outcome {
    pub error: Option<String>,
    pub warning: Option<String>,
    /// Each executor's name and result, for one run after another.
    pub runs: Vec<(String, String)>,
}

pub struct Project(PathBuf);

impl Project {
    pub fn new() -> Self {
        let repository = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
        let checkout = env::var_os("DAG_CHECKOUT").map_or(repository, PathBuf::from);
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("text");
        fs::create_dir_all(folder.join("src")).unwrap();
        let manifest = format!(
            "[workspace]\n\
             [package]\nname = \"generated\"\nedition = \"2024\"\n\
             [dependencies]\nbytemuck = \"1\"\ndag-runtime = {{ path = {:?}, features = [\"std\"] }}\n\
             [profile.dev]\ndebug = false\nincremental = false\n\
             [profile.dev.package.generated]\ndebug-assertions = false\noverflow-checks = false\n",
            checkout.join("dag-runtime")
        );
        fs::write(folder.join("Cargo.toml"), manifest).unwrap();
        fs::copy(checkout.join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
        fs::write(folder.join("src/prelude.rs"), include_str!("prelude.rs")).unwrap();
        Self(folder)
    }

    pub fn file(&self, module: &str) -> PathBuf {
        self.0.join(format!("src/{module}.rs"))
    }

    /// Builds and runs the modules, which are given by name.
    pub fn run(&self, modules: &[(String, String)]) -> BTreeMap<String, Outcome> {
        let mut outcomes = BTreeMap::new();
        for (name, source) in modules {
            fs::write(self.file(name), format!("use crate::prelude::*;\n{source}")).unwrap();
            outcomes.insert(name.clone(), Outcome::default());
        }
        // An error hides those of rustc's later passes, so build until none is left.
        while !self.build(&mut outcomes) {}
        let output = self.cargo(&["run"]);
        assert!(output.status.success(), "{:?} has crashed", self.0);
        for line in String::from_utf8(output.stdout).unwrap().lines() {
            let [module, executor, result] = line.split('\t').collect::<Vec<_>>()[..] else {
                panic!("unexpected output: {line}");
            };
            let outcome = outcomes.get_mut(module.trim_start_matches("generated::"));
            outcome.unwrap().runs.push((executor.into(), result.into()));
        }
        outcomes
    }

    /// Builds the modules that have no error yet, and says whether that succeeded.
    fn build(&self, outcomes: &mut BTreeMap<String, Outcome>) -> bool {
        let mut modules = String::new();
        let mut calls = String::new();
        for (name, _) in outcomes.iter().filter(|(_, it)| it.error.is_none()) {
            modules += &format!("mod {name};\n");
            calls += &format!("{name}::play();\n");
        }
        let main = format!(
            "#![allow(unused, arithmetic_overflow)]\n#[macro_use]\nmod prelude;\n\
             {modules}fn main() {{\n{calls}}}\n"
        );
        fs::write(self.file("main"), main).unwrap();
        let output = self.cargo(&["build", "--message-format=json"]);
        let mut is_explained = output.status.success();
        let mut others = String::new();
        for line in String::from_utf8(output.stdout).unwrap().lines() {
            let message = &serde_json::from_str::<Value>(line).unwrap()["message"];
            let rendered = message["rendered"].as_str().unwrap_or_default().to_owned();
            let mut spans = message["spans"].as_array().into_iter().flatten();
            let module = spans.find_map(|span| module(span, outcomes));
            let Some(outcome) = module.and_then(|name| outcomes.get_mut(name)) else {
                others += &rendered;
                continue;
            };
            assert!(!rendered.contains("proc macro panicked"), "{rendered}");
            if message["level"] == "error" {
                outcome.error.get_or_insert(rendered);
                is_explained = true;
            } else if WARNINGS.iter().any(|&lint| message["code"]["code"] == lint) {
                outcome.warning.get_or_insert(rendered);
            }
        }
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(is_explained, "an error is in no module:\n{others}{stderr}");
        output.status.success()
    }

    fn cargo(&self, arguments: &[&str]) -> Output {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(arguments)
            .args(["--quiet", "--target-dir", "target"]);
        cargo.current_dir(&self.0).output().unwrap()
    }
}

/// The module that a span lies in, or that called the macro which it lies in.
fn module<'a>(span: &'a Value, outcomes: &BTreeMap<String, Outcome>) -> Option<&'a str> {
    let name = Path::new(span["file_name"].as_str()?)
        .file_stem()?
        .to_str()?;
    match outcomes.contains_key(name) {
        true => Some(name),
        false => module(&span["expansion"]["span"], outcomes),
    }
}
