//! Which node is sure to finish before which starts.

use super::{Violation, ensure};
use crate::{Graph, Wait};

/// Nodes are known here by their *turn*, which is their place in the order.
pub(super) struct Timeline {
    /// Each node's turn.
    pub turn: Vec<usize>,
    /// Pairs of an earlier and a later turn from which all others follow, sorted by the later.
    pub links: Vec<(usize, usize)>,
    stream: Vec<usize>,
    /// For each turn and stream, one more than the last turn there that is sure to be over.
    over: Vec<Vec<usize>>,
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
        let mut turn = vec![usize::MAX; count];
        for (at, &node) in order.iter().enumerate() {
            ensure!(
                turn.get(node) == Some(&usize::MAX),
                "node {node} is unknown or runs twice"
            );
            turn[node] = at;
        }

        let mut awaited = vec![Vec::new(); count];
        for &Wait { node, on } in waits {
            ensure!(
                node.max(on) < count && turn[on] < turn[node] && streams[on] != streams[node],
                "node {node} waits for {on}, which is no earlier node of another stream"
            );
            awaited[turn[node]].push(turn[on]);
        }

        let stream: Vec<_> = order.iter().map(|&node| streams[node]).collect();
        let width = stream.iter().max().map_or(0, |last| last + 1);
        let mut latest = vec![None; width];
        let mut over: Vec<Vec<usize>> = Vec::with_capacity(count);
        let mut links = Vec::new();
        for (at, awaited) in awaited.iter().enumerate() {
            let mut known = vec![0; width];
            for &earlier in awaited.iter().chain(&latest[stream[at]].replace(at)) {
                links.push((earlier, at));
                for (mine, &theirs) in known.iter_mut().zip(&over[earlier]) {
                    *mine = theirs.max(*mine);
                }
                known[stream[earlier]] = known[stream[earlier]].max(earlier + 1);
            }
            over.push(known);
        }

        let timeline = Self {
            turn,
            links,
            stream,
            over,
        };
        for (index, node) in graph.nodes.iter().enumerate() {
            for &predecessor in &node.predecessors {
                ensure!(
                    timeline.precedes(timeline.turn[predecessor], timeline.turn[index]),
                    "node {index} may start before its predecessor {predecessor} has finished"
                );
            }
        }
        Ok(timeline)
    }

    /// Whether turn `first` is over when turn `second` starts.
    pub fn precedes(&self, first: usize, second: usize) -> bool {
        first < self.over[second][self.stream[first]]
    }
}
