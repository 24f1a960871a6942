//! Which inputs reach each output, by data, conditions, state or delays.

use std::collections::{BTreeSet, HashSet};

use crate::model::{Graph, Source};

/// For each output, the indices of its inputs in declaration order.
pub fn lineage(graph: &Graph) -> Vec<BTreeSet<usize>> {
    // A state lasts, so even a writer that runs later reaches a reader, in the next run.
    let mut writers = vec![Vec::new(); graph.states.len()];
    for (index, node) in graph.nodes.iter().enumerate() {
        for used in node
            .uses
            .iter()
            .filter(|used| used.write && node.scope == 0)
        {
            if let Source::State(state) = used.source {
                writers[state].push(index);
            }
        }
    }
    let trace = |output: Source| {
        let (mut inputs, mut seen, mut pending) = (BTreeSet::new(), HashSet::new(), vec![output]);
        let mut visited = HashSet::new();
        while let Some(source) = pending.pop() {
            let nodes = match source {
                _ if !seen.insert(source) => continue,
                Source::Dim(_) => continue,
                Source::Input(input) => {
                    inputs.insert(input);
                    continue;
                }
                Source::State(state) => {
                    pending.extend(
                        graph
                            .delays
                            .iter()
                            .filter(|delay| delay.state == state)
                            .map(|delay| delay.source),
                    );
                    &writers[state][..]
                }
                Source::Value(value) => std::slice::from_ref(&graph.values[value].node),
            };
            // A filter decides whether a node runs at all, so it is a condition of that node.
            let mut nodes = nodes.to_vec();
            while let Some(node) = nodes.pop() {
                if visited.insert(node) {
                    nodes.extend(&graph.nodes[node].guards);
                    pending.extend(graph.nodes[node].reads().map(|(source, _)| source));
                }
            }
        }
        inputs
    };
    graph
        .outputs
        .iter()
        .map(|output| trace(output.source))
        .collect()
}
