//! Facts about a graph that every stage needs.

use crate::Graph;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Each node's successors, in rising order.
pub fn successors(graph: &Graph) -> Vec<Vec<usize>> {
    let mut successors = vec![Vec::new(); graph.nodes.len()];
    for (index, node) in graph.nodes.iter().enumerate() {
        for &predecessor in &node.predecessors {
            successors[predecessor].push(index);
        }
    }
    successors
}

/// The order that always runs the ready node with the least key.
pub fn sort_by_key<K: Ord>(successors: &[Vec<usize>], key: impl Fn(usize) -> K) -> Vec<usize> {
    let mut missing = vec![0; successors.len()];
    for &next in successors.iter().flatten() {
        missing[next] += 1;
    }
    let mut ready: BinaryHeap<_> = (0..successors.len())
        .filter(|&node| missing[node] == 0)
        .map(|node| Reverse((key(node), node)))
        .collect();
    let mut order = Vec::with_capacity(successors.len());
    while let Some(Reverse((_, node))) = ready.pop() {
        order.push(node);
        for &next in &successors[node] {
            missing[next] -= 1;
            if missing[next] == 0 {
                ready.push(Reverse((key(next), next)));
            }
        }
    }
    order
}
