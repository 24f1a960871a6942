//! Which node is sure to finish before which starts.

use super::{Violation, ensure};
use crate::{Graph, Wait};

/// Nodes are identified here by their position in the order.
pub(super) struct Timeline {
    /// Each node's position.
    pub position: Vec<usize>,
    /// Pairs of positions whose transitive closure is happens-before, sorted by the later one.
    pub links: Vec<(usize, usize)>,
    stream: Vec<usize>,
    /// Each position's vector clock: for each stream, one more than the last position that has
    /// finished.
    clocks: Vec<Vec<usize>>,
}

impl Timeline {
    /// Replays the streams, and confirms that they imply every edge.
    pub fn new(
        graph: &Graph,
        order: &[usize],
        streams: &[usize],
        waits: &[Wait],
    ) -> Result<Self, Violation> {
        let count = graph.nodes.len();
        ensure!(order.len() == count, "not every node runs once");
        let mut position = vec![usize::MAX; count];
        for (at, &node) in order.iter().enumerate() {
            ensure!(
                position.get(node) == Some(&usize::MAX),
                "node {node} is unknown or runs twice"
            );
            position[node] = at;
        }

        let mut awaited = vec![Vec::new(); count];
        for &Wait { node, on } in waits {
            ensure!(
                node.max(on) < count
                    && position[on] < position[node]
                    && streams[on] != streams[node],
                "node {node} waits for {on}, which is no earlier node of another stream"
            );
            awaited[position[node]].push(position[on]);
        }

        let stream: Vec<_> = order.iter().map(|&node| streams[node]).collect();
        let width = stream.iter().max().map_or(0, |last| last + 1);
        let mut latest = vec![None; width];
        let mut clocks: Vec<Vec<usize>> = Vec::with_capacity(count);
        let mut links = Vec::new();
        for (at, awaited) in awaited.iter().enumerate() {
            let mut known = vec![0; width];
            for &earlier in awaited.iter().chain(&latest[stream[at]].replace(at)) {
                links.push((earlier, at));
                for (mine, &theirs) in known.iter_mut().zip(&clocks[earlier]) {
                    *mine = theirs.max(*mine);
                }
                known[stream[earlier]] = known[stream[earlier]].max(earlier + 1);
            }
            clocks.push(known);
        }

        let timeline = Self {
            position,
            links,
            stream,
            clocks,
        };
        for (index, node) in graph.nodes.iter().enumerate() {
            for &predecessor in &node.predecessors {
                ensure!(
                    timeline.precedes(timeline.position[predecessor], timeline.position[index]),
                    "node {index} may start before its predecessor {predecessor} has finished"
                );
            }
        }
        Ok(timeline)
    }

    /// Whether the node at `first` happens before the node at `second`.
    pub fn precedes(&self, first: usize, second: usize) -> bool {
        first < self.clocks[second][self.stream[first]]
    }
}
