//! Graphs for the tests. Node `i` writes buffer `i`.

use dag_plan::{Buffer, Graph, InPlace, Node};

pub trait Build {
    /// Adds a node that reads the buffers of `reads`, and gives its index.
    fn add(&mut self, bytes: u64, reads: &[usize]) -> usize;
    fn add_in_place(&mut self, source: usize) -> usize;
}

impl Build for Graph {
    fn add(&mut self, bytes: u64, reads: &[usize]) -> usize {
        let index = self.nodes.len();
        let mut predecessors = reads.to_vec();
        predecessors.sort_unstable();
        predecessors.dedup();
        self.nodes.push(Node {
            predecessors,
            reads: reads.to_vec(),
            writes: vec![index],
            ..Node::default()
        });
        self.buffers.push(Buffer {
            bytes,
            align: 1,
            output: false,
        });
        index
    }

    fn add_in_place(&mut self, source: usize) -> usize {
        let target = self.add(self.buffers[source].bytes, &[source]);
        self.nodes[target].reads.clear();
        self.nodes[target].in_place = Some(InPlace { source, target });
        target
    }
}

/// A seeded source of numbers.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }

    pub fn bytes(&mut self, count: usize) -> Vec<u8> {
        (0..count).map(|_| self.below(256) as u8).collect()
    }

    /// Each node reads one or two of the `window` before it.
    pub fn graph(&mut self, nodes: usize, window: usize) -> Graph {
        let mut graph = Graph::default();
        for index in 0..nodes {
            let count = index.min(1 + self.below(2));
            let reads: Vec<_> = (0..count)
                .map(|_| index - 1 - self.below(window.min(index)))
                .collect();
            graph.add(16 * (1 + self.below(64) as u64), &reads);
        }
        graph
    }
}
