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
pub fn topological<K: Ord>(successors: &[Vec<usize>], key: impl Fn(usize) -> K) -> Vec<usize> {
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

/// Each node's level.
pub fn levels(successors: &[Vec<usize>]) -> Vec<usize> {
    let mut levels = vec![0; successors.len()];
    for node in topological(successors, |_| ()) {
        for &next in &successors[node] {
            levels[next] = levels[next].max(levels[node] + 1);
        }
    }
    levels
}

/// The same edges, reversed.
pub fn reversed(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut reversed = vec![Vec::new(); edges.len()];
    for (from, targets) in edges.iter().enumerate() {
        for &to in targets {
            reversed[to].push(from);
        }
    }
    reversed
}

/// The inverse of a permutation.
pub fn positions(order: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; order.len()];
    for (position, &index) in order.iter().enumerate() {
        positions[index] = position;
    }
    positions
}

/// The indices below `count` by rising key, and by rising index among equal keys.
pub fn sorted_by_key<K: Ord>(count: usize, key: impl Fn(usize) -> K) -> Vec<usize> {
    let mut keyed: Vec<_> = (0..count).map(|index| (key(index), index)).collect();
    keyed.sort();
    keyed.into_iter().map(|(_, index)| index).collect()
}
