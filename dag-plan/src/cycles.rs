//! Finding the cycles that keep a graph from being planned.

use crate::Graph;
use std::collections::VecDeque;

/// One cycle for each strongly connected component that has one, ordered by first node.
///
/// Each is a shortest cycle through its component's lowest node. It starts there and follows the
/// data: each node is a predecessor of the next, and the last of the first.
///
/// ```
/// use dag_plan::{Graph, Node, cycles};
///
/// let after = |node| Node { predecessors: vec![node], ..Node::default() };
/// let graph = Graph { nodes: vec![after(1), after(2), after(0), after(3)], buffers: vec![] };
/// assert_eq!(cycles(&graph), [vec![0, 2, 1], vec![3]]);
/// ```
pub fn cycles(graph: &Graph) -> Vec<Vec<usize>> {
    let successors = crate::topology::successors(graph);
    let component = components(graph, &successors);
    let mut searched = vec![false; component.len()];
    let mut reached_from = vec![None; component.len()];
    let mut found = Vec::new();
    for start in 0..component.len() {
        if std::mem::replace(&mut searched[component[start]], true) {
            continue;
        }
        let mut queue = VecDeque::from([start]);
        while let Some(node) = queue.pop_front() {
            if successors[node].contains(&start) {
                let mut cycle: Vec<_> =
                    std::iter::successors(Some(node), |&at| reached_from[at]).collect();
                cycle.reverse();
                found.push(cycle);
                break;
            }
            for &next in &successors[node] {
                if component[next] == component[start] && reached_from[next].is_none() {
                    reached_from[next] = Some(node);
                    queue.push_back(next);
                }
            }
        }
    }
    found
}

/// For each node, one node that stands for its component (Kosaraju's algorithm).
fn components(graph: &Graph, successors: &[Vec<usize>]) -> Vec<usize> {
    let count = successors.len();
    let mut seen = vec![false; count];
    let mut finished = Vec::with_capacity(count);
    let mut path = Vec::new();
    for root in 0..count {
        if !std::mem::replace(&mut seen[root], true) {
            path.push((root, successors[root].iter()));
        }
        while let Some((node, rest)) = path.last_mut() {
            if let Some(&next) = rest.find(|&&next| !seen[next]) {
                seen[next] = true;
                path.push((next, successors[next].iter()));
            } else {
                finished.push(*node);
                path.pop();
            }
        }
    }

    let mut component = vec![usize::MAX; count];
    let mut stack = Vec::new();
    for &root in finished.iter().rev() {
        stack.push(root);
        while let Some(node) = stack.pop() {
            if component[node] == usize::MAX {
                component[node] = root;
                stack.extend(&graph.nodes[node].predecessors);
            }
        }
    }
    component
}
