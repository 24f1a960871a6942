//! Which inputs reach each output, by data or through a state.

use std::collections::{BTreeSet, HashSet};

use crate::model::{Graph, Source};

/// For each output, the indices of its inputs in declaration order.
pub fn lineage(graph: &Graph) -> Vec<BTreeSet<usize>> {
    // A state lasts, so even a writer that runs later reaches a reader, in the next run.
    let mut writers = vec![Vec::new(); graph.states.len()];
    for (index, node) in graph.nodes.iter().enumerate() {
        for param in node.params().iter().filter(|param| param.write) {
            if let Source::State(state) = param.source {
                writers[state].push(index);
            }
        }
    }
    let trace = |output: Source| {
        let (mut inputs, mut seen, mut pending) = (BTreeSet::new(), HashSet::new(), vec![output]);
        while let Some(source) = pending.pop() {
            let nodes = match source {
                _ if !seen.insert(source) => continue,
                Source::Dim(_) => continue,
                Source::Input(input) => {
                    inputs.insert(input);
                    continue;
                }
                Source::State(state) => &writers[state][..],
                Source::Value(value) => std::slice::from_ref(&graph.values[value].node),
            };
            let reads = nodes.iter().flat_map(|&node| graph.nodes[node].reads());
            pending.extend(reads.map(|(source, _)| source));
        }
        inputs
    };
    graph
        .outputs
        .iter()
        .map(|output| trace(output.source))
        .collect()
}
