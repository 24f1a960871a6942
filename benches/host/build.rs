//! Writes the graphs of the threads benchmark, each for two streams and for four.

use std::{env, fs, path::Path};

/// Each node's predecessors. The last node follows all others.
fn shapes() -> [(&'static str, Vec<Vec<usize>>); 4] {
    let chain = (0..64).map(|node: usize| Vec::from_iter(node.checked_sub(1)));
    let fan = (0..66).map(|node| match node {
        0 => vec![],
        65 => (1..65).collect(),
        _ => vec![0],
    });
    let wavefront = (0..64).map(|node: usize| {
        let left = (!node.is_multiple_of(8)).then(|| node - 1);
        node.checked_sub(8).into_iter().chain(left).collect()
    });
    [
        ("Chain", chain.collect()),
        ("Fan", fan.collect()),
        ("Wavefront", wavefront.clone().collect()),
        ("Banded", wavefront.collect()),
    ]
}

fn graph(name: &str, streams: usize, shape: &[Vec<usize>]) -> String {
    let node = |(node, before): (usize, &Vec<usize>)| {
        let names: Vec<_> = before.iter().map(|other| format!("n{other}")).collect();
        let value = match names.is_empty() {
            true => "seed".into(),
            false => names.join(" ^ "),
        };
        // A band of columns for each stream, so that values cross only from left to right.
        let fixed = match name {
            "Banded" => format!("#[stream({})] ", node % 8 * streams / 8),
            _ => String::new(),
        };
        format!("{fixed}node n{node}: u64 = work({value}, {node}, rounds);\n")
    };
    let nodes: String = shape.iter().enumerate().map(node).collect();
    format!(
        "dag_runtime::dag! {{ #[dag(run_on(threads), streams = {streams})] graph {name}{streams} {{
        input seed: u64; input rounds: u64;\n{nodes}output n{} as last; }} }}\n",
        shape.len() - 1
    )
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let graphs = shapes().map(|(name, shape)| graph(name, 2, &shape) + &graph(name, 4, &shape));
    let file = Path::new(&env::var_os("OUT_DIR").unwrap()).join("graphs.rs");
    fs::write(file, graphs.concat()).unwrap();
}
