//! Builds and runs tbb.cpp.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use dag_runtime::Plan;

use super::{Load, Timed};

pub struct Tbb(PathBuf);

impl Tbb {
    pub fn build() -> io::Result<Self> {
        let program = std::env::current_exe()?.with_file_name("dag-benches-tbb");
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/src/threads/tbb.cpp");
        let built = Command::new("g++")
            .args(["-std=c++17", "-O3", "-DNDEBUG", source, "-ltbb", "-o"])
            .arg(&program)
            .status();
        match built {
            Ok(status) if status.success() => Ok(Self(program)),
            _ => Err(io::Error::other(
                "cannot build the oneTBB benchmark; install g++ and libtbb-dev",
            )),
        }
    }

    /// Times a flow graph with the edges of `plan`, whose nodes are named `n0`, `n1` and so on.
    pub fn time(&self, plan: &Plan, threads: u64, load: Load) -> io::Result<Timed> {
        let mut lines = vec![String::new(); plan.nodes().len()];
        for node in plan.nodes() {
            let before = node.predecessors().map(|id| &plan.nodes()[id].name()[1..]);
            let index: usize = node.name()[1..].parse().map_err(io::Error::other)?;
            lines[index] = Vec::from_iter(before).join(" ") + "\n";
        }
        let mut child = Command::new(&self.0)
            .args([threads, load.rounds, load.runs, load.batches].map(|count| count.to_string()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        if let Some(mut stdin) = child.stdin.take() {
            stdin.write_all(lines.concat().as_bytes())?;
        }
        let output = child.wait_with_output()?;
        let parse = |text: &str| {
            let mut words = text.split_whitespace();
            let sum = words.next()?.parse().ok()?;
            let seconds = words.map(|word| word.parse().ok()).collect::<Option<_>>()?;
            Some(Timed { sum, seconds })
        };
        parse(&String::from_utf8_lossy(&output.stdout)).ok_or_else(|| {
            io::Error::other(format!("the oneTBB benchmark failed ({})", output.status))
        })
    }
}
