//! Turns what each node names into edges.

use std::collections::HashSet;

use crate::model::{Edge, EdgeKind, Graph, Source};

/// The nodes that have used a state since it was last written.
#[derive(Clone, Default)]
struct Users {
    writer: Option<usize>,
    readers: Vec<usize>,
}

pub fn connect(graph: &mut Graph) {
    let mut users = vec![Users::default(); graph.states.len()];
    let mut named: Vec<Source> = graph.outputs.iter().map(|output| output.source).collect();
    for (index, node) in graph.nodes.iter_mut().enumerate() {
        let mut edges = std::mem::take(&mut node.edges);
        for (source, span) in node.reads() {
            named.push(source);
            match source {
                Source::Value(value) => edges.push(Edge {
                    from: graph.values[value].node,
                    kind: EdgeKind::Data,
                    span,
                }),
                Source::State(state) => {
                    let writes = node.params().iter().any(|p| p.source == source && p.write);
                    let earlier = users[state].add(index, writes);
                    let kind = EdgeKind::State(state);
                    edges.extend(earlier.into_iter().map(|from| Edge { from, kind, span }));
                }
                Source::Dim(_) | Source::Input(_) => {}
            }
        }
        edges.sort_by_key(|edge| edge.kind);
        let mut seen = HashSet::new();
        edges.retain(|edge| seen.insert(edge.from));
        node.edges = edges;
    }
    for source in named {
        match source {
            Source::Input(input) => graph.inputs[input].named = true,
            Source::State(state) => graph.states[state].named = true,
            Source::Value(value) => graph.values[value].named = true,
            Source::Dim(_) => {}
        }
    }
}

impl Users {
    /// Records a use, and gives the nodes that it must follow.
    fn add(&mut self, node: usize, writes: bool) -> Vec<usize> {
        let mut earlier: Vec<usize> = self.writer.into_iter().collect();
        if writes {
            earlier.append(&mut self.readers);
            self.writer = Some(node);
        } else {
            self.readers.push(node);
        }
        earlier.retain(|&other| other != node);
        earlier
    }
}
