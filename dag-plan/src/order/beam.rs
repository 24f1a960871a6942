//! A beam search, for graphs too wide to search in full.

use super::cursor::{Cursor, Move};
use super::step_graph::StepGraph;
use crate::budget::Budget;
use crate::hash::VisitedSet;
use std::rc::Rc;

/// Looks for an order that peaks at `limit` at most, following for each number of finished steps
/// the `width` sets with the lowest peak, and then the fewest live bytes. Peaks up to `free` tie.
pub fn search(
    steps: &StepGraph,
    width: usize,
    free: i64,
    limit: i64,
    budget: &mut Budget,
) -> Option<Vec<usize>> {
    let mut by_depth: Vec<Vec<(Move, Rc<Cursor>)>> = vec![Vec::new(); steps.len() + 1];
    // The key that a move must beat to enter each depth.
    let mut worst = vec![(i64::MAX, 0); steps.len() + 1];
    let mut moves = Vec::new();
    let mut frontier = vec![(Cursor::new(steps), free)];
    for depth in 1..=steps.len() {
        for (mut cursor, bound) in frontier.drain(..) {
            cursor.moves(bound, limit, &mut moves);
            cursor.charge(budget);
            budget.spend(100 + steps.len() / 4 + 10 * moves.len());
            if budget.is_spent() {
                return None;
            }
            let cursor = Rc::new(cursor);
            for next in moves.drain(..) {
                if (next.bound, next.live) < worst[next.depth] {
                    let rivals = &mut by_depth[next.depth];
                    rivals.push((next, Rc::clone(&cursor)));
                    if rivals.len() >= 3 * width {
                        keep_best(rivals, width, budget);
                        if let Some((last, _)) = rivals.get(width - 1) {
                            worst[next.depth] = (last.bound, last.live);
                        }
                    }
                }
            }
        }
        keep_best(&mut by_depth[depth], width, budget);
        for (next, parent) in std::mem::take(&mut by_depth[depth]) {
            let mut cursor = Rc::unwrap_or_clone(parent);
            cursor.advance(next.step, next.bound);
            frontier.push((cursor, next.bound));
        }
    }
    frontier.first().map(|(cursor, _)| cursor.order())
}

fn keep_best(rivals: &mut Vec<(Move, Rc<Cursor>)>, width: usize, budget: &mut Budget) {
    budget.spend(50 * rivals.len());
    if rivals.len() > 1 {
        rivals.sort_by_key(|(next, _)| (next.bound as i128) << 64 | next.live as i128);
        let mut seen = VisitedSet::new();
        rivals.retain(|(next, _)| seen.insert(next.hash));
        rivals.truncate(width);
    }
}
