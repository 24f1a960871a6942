//! Orders that take near-linear time, for the searches to start from.

use super::cursor::Cursor;
use super::step_graph::StepGraph;
use crate::topology::{reversed, sorted_by_key};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Several orders, of which each suits some kind of graph. No peak is below `lower_bound`.
pub fn orders(steps: &StepGraph, lower_bound: i64) -> [Vec<usize>; 4] {
    let by_level: Vec<_> = (0..steps.len()).collect();
    [
        eagerly(steps, &depth_first(steps), lower_bound),
        least_growth(steps),
        eagerly(steps, &by_level, lower_bound),
        eagerly(steps, &latest(steps), lower_bound),
    ]
}

/// Follows `order`, but runs harmless steps at once.
fn eagerly(steps: &StepGraph, order: &[usize], mut bound: i64) -> Vec<usize> {
    let mut cursor = Cursor::new(steps);
    for &step in order {
        if cursor.is_ready(step) {
            bound = bound.max(cursor.peak(step));
            cursor.advance(step, bound);
        }
    }
    cursor.order()
}

/// Sethi-Ullman order: visits each step's predecessors by falling peak minus retained bytes. On a
/// tree, no other depth-first order is better.
fn depth_first(steps: &StepGraph) -> Vec<usize> {
    let mut predecessors = reversed(&steps.successors());
    let sinks = (0..steps.len()).filter(|&step| steps.steps[step].successors.is_empty());
    predecessors.push(sinks.collect());
    // Each step's peak and what it leaves, as if its ancestors were a tree.
    let mut needs: Vec<(i64, i64)> = Vec::new();
    for (index, before) in predecessors.iter_mut().enumerate() {
        before.sort_by_key(|&step| needs[step].1 - needs[step].0);
        let Some(step) = steps.steps.get(index) else {
            break;
        };
        let mut peak = 0;
        let mut held = 0;
        for &earlier in &*before {
            peak = peak.max(held + needs[earlier].0);
            held += needs[earlier].1 / steps.steps[earlier].successors.len() as i64;
        }
        let shared: i64 = step.shared.iter().map(|read| read.bytes).sum();
        needs.push((
            peak.max(held + step.rise),
            (held + step.change - shared).max(0),
        ));
    }

    let mut order = Vec::new();
    let mut seen = vec![false; steps.len()];
    let mut path = vec![(steps.len(), predecessors[steps.len()].iter())];
    while let Some((step, rest)) = path.last_mut() {
        if let Some(&earlier) = rest.find(|&&earlier| !seen[earlier]) {
            seen[earlier] = true;
            path.push((earlier, predecessors[earlier].iter()));
        } else {
            order.push(*step);
            path.pop();
        }
    }
    order.pop();
    order
}

/// Always runs the step that adds least, and of those the one that was woken last.
fn least_growth(steps: &StepGraph) -> Vec<usize> {
    let mut cursor = Cursor::new(steps);
    let mut queue = BinaryHeap::new();
    loop {
        while let Some(step) = cursor.woken.pop() {
            queue.push((-cursor.change(step), cursor.depth, step));
        }
        match queue.pop() {
            Some((.., step)) if cursor.is_ready(step) => cursor.run(step),
            Some(_) => {}
            None => return cursor.order(),
        }
    }
}

/// Level by level, with levels counted from the end.
fn latest(steps: &StepGraph) -> Vec<usize> {
    let mut height = vec![0; steps.len()];
    for (index, step) in steps.steps.iter().enumerate().rev() {
        height[index] = step
            .successors
            .iter()
            .map(|&next| height[next] + 1)
            .max()
            .unwrap_or(0);
    }
    sorted_by_key(steps.len(), |step| Reverse(height[step]))
}
