//! A graph as the text of a `dag!`.

use crate::data::GRAIN;
use dag_plan::Graph;

/// How a buffer's type is written.
#[derive(Clone, Copy, Default)]
pub enum Sizes {
    /// `[u8; 48]`
    #[default]
    Literal,
    /// `[u8; 3 * N]`, with `N` outside the macro.
    Scaled,
    /// A name that says nothing.
    Opaque,
}

#[derive(Clone, Default)]
pub struct Spelling {
    pub sizes: Sizes,
    /// Whether the nodes get other names and are declared in another order.
    pub shuffled: bool,
    /// What stands in `#[dag(..)]`.
    pub options: String,
}

/// A seeded random number for each `index`.
pub fn random(index: usize) -> usize {
    let scramble = |x: u64| (x ^ x >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (scramble(scramble(scramble(index as u64 + 1))) >> 32) as usize
}

/// Items that declare the graph `G`, and `COSTS`, each node's name and cost.
pub fn items(graph: &Graph, spelling: &Spelling) -> String {
    let mut order: Vec<_> = (0..graph.nodes.len()).collect();
    if spelling.shuffled {
        order.sort_by_key(|&node| random(node));
    }
    let mut names = vec![String::new(); order.len()];
    let mut values = vec![String::new(); graph.buffers.len()];
    for (place, &node) in order.iter().enumerate() {
        names[node] = format!("n{place}");
        for &buffer in &graph.nodes[node].writes {
            let has_ports = graph.nodes[node].writes.len() > 1;
            values[buffer] = if has_ports {
                format!("n{place}.p{buffer}")
            } else {
                names[node].clone()
            };
        }
    }
    let ty = |buffer: usize| match (spelling.sizes, graph.buffers[buffer].bytes) {
        (Sizes::Literal, bytes) => format!("[u8; {bytes}]"),
        (Sizes::Scaled, bytes) => format!("[u8; {} * N]", bytes / GRAIN),
        (Sizes::Opaque, _) => format!("Tensor{buffer}"),
    };

    let mut text = format!("const N: usize = {GRAIN};\n");
    for (index, buffer) in graph.buffers.iter().enumerate() {
        text += &format!("type Tensor{index} = [u8; {}];\n", buffer.bytes);
    }
    text += &format!(
        "dag_runtime::dag! {{ #[dag({})] pub graph G {{\n",
        spelling.options
    );
    for &index in &order {
        let node = &graph.nodes[index];
        let is_read = |other: usize| {
            graph.nodes[other]
                .writes
                .iter()
                .any(|buffer| node.reads.contains(buffer))
        };
        for &other in node.predecessors.iter().filter(|&&other| !is_read(other)) {
            text += &format!("#[after({})] ", names[other]);
        }
        text.extend(node.cost.map(|cost| format!("#[cost({cost})] ")));
        let mut arguments: String = node
            .reads
            .iter()
            .map(|&buffer| format!("&{}, ", values[buffer]))
            .collect();
        text += &format!("node {}", names[index]);
        match node.writes[..] {
            [] => {}
            [only] => {
                text += &format!(": {}", ty(only));
                arguments += "&mut out,";
            }
            ref ports => {
                arguments.extend(ports.iter().map(|port| format!("&mut out.p{port}, ")));
                let ports: String = ports
                    .iter()
                    .map(|&port| format!("p{port}: {}, ", ty(port)))
                    .collect();
                text += &format!(": {{ {ports} }}");
            }
        }
        text += &format!(" = drop(({arguments}));\n");
    }
    for (buffer, value) in values
        .iter()
        .enumerate()
        .filter(|&(buffer, _)| graph.buffers[buffer].output)
    {
        text += &format!("output {value} as output{buffer};\n");
    }
    let costs: Vec<_> = names
        .iter()
        .zip(&graph.nodes)
        .map(|(name, node)| (name, node.cost.unwrap_or(1)))
        .collect();
    text + &format!("}} }}\npub const COSTS: &[(&str, u64)] = &{costs:?};\n")
}
