//! Prefers declaration order, wherever that costs no memory.

use super::cursor::{Cursor, Profile};
use super::exact;
use super::step_graph::StepGraph;
use crate::budget::{Budget, Outcome};
use crate::hash::VisitedSet;
use crate::problem::Problem;
use crate::topology::positions;
use std::collections::BTreeSet;

/// Declaration order, except that a node that can work in place follows its source's other readers.
pub fn declared(problem: &Problem, budget: &mut Budget) -> Vec<usize> {
    let source = |node: usize| problem.nodes[node].in_place.map(|in_place| in_place.source);
    let mut heir = vec![None; problem.buffers.len()];
    for node in positions(&problem.declared_node).into_iter().rev() {
        let Some(buffer) = source(node) else { continue };
        if heir[buffer].is_none() && !leads_to_reader(problem, node, buffer, budget) {
            heir[buffer] = Some(node);
        }
    }

    let mut missing: Vec<_> = problem
        .nodes
        .iter()
        .map(|node| node.predecessors.len())
        .collect();
    let mut readers: Vec<_> = problem.readers.iter().map(Vec::len).collect();
    // In-place nodes that still have other readers to wait for sort last, and run only if nothing
    // else can.
    let entry = |node: usize, readers: &[usize]| {
        let held =
            source(node).is_some_and(|buffer| heir[buffer] == Some(node) && readers[buffer] > 1);
        (held, problem.declared_node[node], node)
    };
    let sources = (0..missing.len()).filter(|&node| missing[node] == 0);
    let mut ready: BTreeSet<_> = sources.map(|node| entry(node, &readers)).collect();
    let mut order = Vec::new();
    while let Some((.., node)) = ready.pop_first() {
        order.push(node);
        for buffer in crate::problem::inputs(&problem.nodes[node]) {
            readers[buffer] -= 1;
            let Some(heir) = heir[buffer] else { continue };
            if readers[buffer] == 1 && ready.remove(&(true, problem.declared_node[heir], heir)) {
                ready.insert(entry(heir, &readers));
            }
        }
        for &next in &problem.successors[node] {
            missing[next] -= 1;
            if missing[next] == 0 {
                ready.insert(entry(next, &readers));
            }
        }
    }
    order
}

/// Whether some reader of `buffer` was found to descend from `node`.
fn leads_to_reader(problem: &Problem, node: usize, buffer: usize, budget: &mut Budget) -> bool {
    let readers = &problem.readers[buffer];
    let mut frontier = BTreeSet::from([node]);
    while let Some(at) = frontier.pop_first().filter(|at| Some(at) <= readers.last()) {
        if at != node && readers.binary_search(&at).is_ok() {
            return true;
        }
        if budget.is_spent() {
            break;
        }
        budget.spend(60 * (1 + problem.successors[at].len()));
        frontier.extend(&problem.successors[at]);
    }
    false
}

/// An order that peaks at `bound` at most, as `known` does, and at each position runs the node that
/// comes first in `wanted` of those found to allow that.
pub fn nearest(
    problem: &Problem,
    wanted: &[usize],
    known: &[usize],
    bound: u64,
    budget: &mut Budget,
) -> Vec<usize> {
    let steps = StepGraph::single(problem);
    let profile = Profile::new(&steps, wanted);
    let bound = bound as i64;
    let mut order = wanted.to_vec();
    for range in steps.segments() {
        if profile.peak(range.clone()) > bound {
            let local = |order: &[usize]| -> Vec<_> {
                order[range.clone()]
                    .iter()
                    .map(|node| node - range.start)
                    .collect()
            };
            let segment = steps.segment(range.clone(), profile.before[range.start]);
            let rank = positions(&local(wanted));
            let rivals = |step: usize| {
                let source = problem.nodes[range.start + step].in_place.map(|p| p.source);
                let readers = source.map_or(&[][..], |buffer| &problem.readers[buffer]);
                readers
                    .iter()
                    .filter(|&node| range.contains(node))
                    .map(|node| node - range.start)
                    .collect()
            };
            let near = approach(&segment, &rank, rivals, local(known), bound, budget);
            for (place, step) in order[range.clone()].iter_mut().zip(near) {
                *place = range.start + step;
            }
        }
    }
    order
}

/// `rivals` gives the readers of a step's in-place source, which it is not moved ahead of.
fn approach(
    steps: &StepGraph,
    rank: &[usize],
    rivals: impl Fn(usize) -> Vec<usize>,
    mut known: Vec<usize>,
    bound: i64,
    budget: &mut Budget,
) -> Vec<usize> {
    let mut cursor = Cursor::new(steps);
    let mut dead_ends = VisitedSet::new();
    let mut position = positions(&known);
    for depth in 0..steps.len() {
        let mut earlier: Vec<_> = cursor
            .ready()
            .filter(|&step| rank[step] < rank[known[depth]])
            .collect();
        earlier.sort_by_key(|&step| rank[step]);
        budget.spend(5 * cursor.ready().count() + 30 * earlier.len());
        for step in earlier {
            if budget.is_spent() {
                break;
            }
            let is_due = |&rival: &usize| rank[rival] < rank[step] && position[rival] >= depth;
            if cursor.peak(step) > bound || rivals(step).iter().any(is_due) {
                continue;
            }
            cursor.run(step);
            let outcome = budget.lend(budget.left() / 8 + 1, |budget| {
                exact::complete(&mut cursor, bound, &position, &mut dead_ends, budget)
            });
            cursor.rewind(depth);
            if let Outcome::Found(order) = outcome {
                position = positions(&order);
                known = order;
                break;
            }
        }
        if budget.is_spent() {
            break;
        }
        cursor.run(known[depth]);
    }
    known
}
