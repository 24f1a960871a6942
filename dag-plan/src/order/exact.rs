//! The exhaustive search for an order within a bound: depth first over the sets of finished steps.

use super::cursor::{Cursor, Move};
use crate::budget::{Budget, Outcome};
use crate::hash::VisitedSet;
use std::cmp::Reverse;

/// Completes the cursor's run within `bound`, trying steps of low `rank` first. Gives the whole
/// order, and leaves the cursor as it was.
///
/// `dead_ends` holds the sets that cannot be completed. It stays valid for any later search with no
/// higher bound.
pub fn complete(
    cursor: &mut Cursor,
    bound: i64,
    rank: &[usize],
    dead_ends: &mut VisitedSet,
    budget: &mut Budget,
) -> Outcome<Vec<usize>> {
    let start = cursor.depth;
    let mut moves: Vec<Move> = Vec::new();
    // For each set on the way here: its depth, its hash, and where its untried moves begin.
    let mut path = Vec::new();
    let outcome = 'search: loop {
        cursor.charge(budget);
        if cursor.is_done() {
            break Outcome::Found(cursor.order());
        }
        if budget.is_spent() {
            break Outcome::GaveUp;
        }
        let first = moves.len();
        path.push((cursor.depth, cursor.hash, first));
        cursor.moves(bound, bound, &mut moves);
        moves[first..].sort_unstable_by_key(|next| Reverse(rank[next.step]));
        budget.spend(30 + 20 * (moves.len() - first));
        loop {
            let Some(&(depth, hash, first)) = path.last() else {
                break 'search Outcome::Impossible;
            };
            if moves.len() == first {
                dead_ends.insert(hash);
                path.pop();
            } else if let Some(next) = moves.pop().filter(|next| !dead_ends.contains(next.hash)) {
                cursor.rewind(depth);
                cursor.advance(next.step, bound);
                break;
            }
        }
    };
    cursor.rewind(start);
    outcome
}
