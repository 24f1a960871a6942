//! What `cargo check` takes for a large graph, beside the same calls as plain Rust.

use crate::figures::header;
use crate::project::{Project, Usage};
use crate::source::random;
use anyhow::Result;

/// A long measurement is the best of this many, and a short one of four times as many.
const RUNS: usize = 3;
/// Plain Rust is cut into functions of this many calls, since one long body is slower to check.
const CALLS: usize = 100;

const OPS: &str = "\
#![allow(unused)]
const N: usize = 16;
fn fill(value: f32, out: &mut [f32]) { out.fill(value) }
fn mix(a: &[f32], b: &[f32], out: &mut [f32]) { out.fill(a[0] + b[0]) }
";

/// The nodes that each node after the first reads, and its length.
type Family = fn(usize) -> (usize, usize, String);

const FAMILIES: [(&str, Family); 4] = [
    ("chain", |node| (node - 1, node - 1, "64".into())),
    ("4 lanes, crossing, `K * N`", |node| {
        (
            node.saturating_sub(4),
            node.saturating_sub(3 + node % 4 % 3),
            format!("{} * N", 1 + node % 5),
        )
    }),
    ("random, reading 16 back", |node| near(node, 16)),
    ("random, reading anywhere", |node| near(node, node)),
];

fn near(node: usize, window: usize) -> (usize, usize, String) {
    let back = |draw: usize| node - 1 - random(3 * node + draw) % window.min(node);
    (
        back(0),
        back(1),
        (4 + 4 * (random(3 * node + 2) % 64)).to_string(),
    )
}

pub fn report() -> Result<()> {
    let project = Project::new(false)?;
    // The programs take turns, so that a change of load affects them alike.
    let best = |texts: &[String], runs: usize| -> Result<Vec<Usage>> {
        let round = || texts.iter().map(|text| project.check(text));
        let mut best = round().collect::<Result<Vec<_>>>()?;
        for _ in 1..runs {
            for (best, usage) in best.iter_mut().zip(round()) {
                let usage = usage?;
                if usage.seconds < best.seconds {
                    *best = usage;
                }
            }
        }
        Ok(best)
    };
    header(
        "`cargo check`, in CPU seconds and peak MB",
        "graph | plain, 1,000 | dag!, 1,000 | ratio | dag!, 10,000 | time ratio | memory ratio",
    );
    for (name, family) in FAMILIES {
        let both = best(&[plain(family, 1000), graph(family, 1000)], 4 * RUNS)?;
        let plain = both[0].seconds;
        let small = both[1];
        let large = best(&[graph(family, 10_000)], RUNS)?[0];
        let cell = |usage: Usage| format!("{:.2} s, {:.0} MB", usage.seconds, usage.megabytes);
        println!(
            "| {name} | {plain:.2} s | {} | {:.1} | {} | {:.1} | {:.1} |",
            cell(small),
            small.seconds / plain,
            cell(large),
            large.seconds / small.seconds,
            large.megabytes / small.megabytes
        );
    }
    Ok(())
}

fn graph(family: Family, nodes: usize) -> String {
    let mut text = format!(
        "{OPS}dag_runtime::dag! {{ graph G {{\ninput x: f32;\nnode n0: [f32; 64] = fill(x, &mut out);\n"
    );
    for node in 1..nodes {
        let (a, b, length) = family(node);
        text += &format!("node n{node}: [f32; {length}] = mix(&n{a}, &n{b}, &mut out);\n");
    }
    text + &format!(
        "output n{} as y;\n}} }}\nfn main() {{ G::new().run(&1.0); }}\n",
        nodes - 1
    )
}

/// The buffers are the fields of one struct.
fn plain(family: Family, nodes: usize) -> String {
    let mut fields = "n0: [f32; 64],\n".to_string();
    let mut calls = vec!["fill(1.0, &mut s.n0);\n".to_string()];
    for node in 1..nodes {
        let (a, b, length) = family(node);
        fields += &format!("n{node}: [f32; {length}],\n");
        calls.push(format!("mix(&s.n{a}, &s.n{b}, &mut s.n{node});\n"));
    }
    let function = |(index, calls): (usize, &[String])| {
        format!("fn part{index}(s: &mut S) {{\n{}}}\n", calls.concat())
    };
    let functions: String = calls.chunks(CALLS).enumerate().map(function).collect();
    format!("{OPS}struct S {{\n{fields}}}\n{functions}fn main() {{}}\n")
}
