//! Every order within a bound, for when the lowest peak is not enough to tell the best order.

use super::cursor::Cursor;
use super::step_graph::StepGraph;
use crate::budget::Budget;
use crate::problem::Problem;

/// Calls `visit` with each order that peaks below `bound`. `visit` returns the new bound.
///
/// Returns whether the enumeration was complete.
pub fn for_each_within(
    problem: &Problem,
    mut bound: u64,
    budget: &mut Budget,
    mut visit: impl FnMut(Vec<usize>, &mut Budget) -> u64,
) -> bool {
    let steps = StepGraph::single(problem);
    let mut cursor = Cursor::new(&steps);
    // Each entry is a depth, the peak up to it, and a node to try there.
    let mut untried: Vec<_> = cursor.ready().map(|node| (0, 0, node)).collect();
    while let Some((depth, peak, node)) = untried.pop() {
        if budget.is_spent() {
            return false;
        }
        cursor.rewind(depth);
        let peak = u64::max(peak, cursor.peak(node) as u64);
        if peak < bound {
            cursor.woken.clear();
            cursor.run(node);
            untried.extend(cursor.ready().map(|next| (depth + 1, peak, next)));
            if cursor.is_done() {
                bound = visit(cursor.order(), budget);
            }
        }
        cursor.charge(budget);
        budget.spend(30);
    }
    true
}
