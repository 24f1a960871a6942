//! Which inputs reach each output, by data, conditions, state or delays.

use crate::ids::{Id, ScopeId};
use crate::model::{Graph, Source};

/// How many inputs are followed at once, one bit each.
const BATCH: usize = u128::BITS as usize;

/// For each output, the indices of its inputs in declaration order.
pub fn lineage(graph: &Graph) -> Vec<Vec<usize>> {
    let mut lists = vec![Vec::new(); graph.outputs.len()];
    for (first, reached) in Lineage::new(graph).batches() {
        for (list, mut inputs) in lists.iter_mut().zip(reached) {
            while inputs != 0 {
                list.push(first + inputs.trailing_zeros() as usize);
                inputs &= inputs - 1;
            }
        }
    }
    lists
}

/// The dependency graph. Its vertices are the inputs, states and nodes, numbered in that order.
pub struct Lineage {
    inputs: usize,
    /// Each vertex's direct predecessors.
    sources: Vec<Vec<usize>>,
    /// Each output's vertex.
    outputs: Vec<Option<usize>>,
}

impl Lineage {
    pub fn new(graph: &Graph) -> Self {
        let inputs = graph.inputs.len();
        let first_node = inputs + graph.states.len();
        let vertex = |source| match source {
            Source::Dim(_) => None,
            Source::Input(input) => Some(input.index()),
            Source::State(state) => Some(inputs + state.index()),
            Source::Value(value) => Some(first_node + graph.values[value].node.index()),
        };
        let mut sources = vec![Vec::new(); first_node + graph.nodes.len()];
        for delay in &graph.delays {
            sources[inputs + delay.state.index()].extend(vertex(delay.source));
        }
        for (node, own) in graph.nodes.iter().zip(first_node..) {
            sources[own].extend(node.reads().filter_map(|(source, _)| vertex(source)));
            // A filter decides whether a node runs at all, so it is a condition of that node.
            sources[own].extend(node.guards.iter().map(|guard| first_node + guard.index()));
            // A state persists, so even a later writer reaches a reader, in the next run.
            let writes = node.uses.iter().filter(|used| used.write);
            let states = writes.filter_map(|used| used.source.state());
            for state in states.filter(|_| node.scope == ScopeId::TOP) {
                sources[inputs + state.index()].push(own);
            }
        }
        let outputs = graph.outputs.iter().map(|output| vertex(output.source));
        Self {
            inputs,
            sources,
            outputs: outputs.collect(),
        }
    }

    /// For each batch of inputs: the first one's index, and which of them reach each output.
    pub fn batches(&self) -> impl Iterator<Item = (usize, Vec<u128>)> {
        let (order, readers) = self.upstream();
        (0..self.inputs).step_by(BATCH).map(move |first| {
            let mut reached = vec![0_u128; self.sources.len()];
            let mut pending = std::collections::BTreeSet::new();
            for input in first..self.inputs.min(first + BATCH) {
                reached[input] = 1 << (input - first);
                pending.insert((order[input], input));
            }
            // Vertices are visited in topological order, so only a cycle through a state revisits
            // one.
            while let Some((_, vertex)) = pending.pop_first() {
                for &reader in &readers[vertex] {
                    if reached[vertex] & !reached[reader] != 0 {
                        reached[reader] |= reached[vertex];
                        pending.insert((order[reader], reader));
                    }
                }
            }
            let of = |output: &Option<usize>| output.map_or(0, |vertex| reached[vertex]);
            (first, self.outputs.iter().map(of).collect())
        })
    }

    /// For each ancestor of an output: its postorder number, and its successors.
    fn upstream(&self) -> (Vec<usize>, Vec<Vec<usize>>) {
        let count = self.sources.len();
        let mut order = vec![0; count];
        let mut readers = vec![Vec::new(); count];
        let mut seen = vec![false; count];
        let mut path = Vec::new();
        let mut finished = 0;
        for &output in self.outputs.iter().flatten() {
            if !std::mem::replace(&mut seen[output], true) {
                path.push((output, self.sources[output].iter()));
            }
            while let Some((vertex, rest)) = path.last_mut() {
                let Some(&source) = rest.next() else {
                    order[*vertex] = finished;
                    finished += 1;
                    path.pop();
                    continue;
                };
                readers[source].push(*vertex);
                if !std::mem::replace(&mut seen[source], true) {
                    path.push((source, self.sources[source].iter()));
                }
            }
        }
        (order, readers)
    }
}
