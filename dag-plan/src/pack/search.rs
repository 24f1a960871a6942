//! The exact search for a packing within a capacity.
//!
//! It is a depth-first search over the decisions of [`Brancher`], with conflict-directed
//! backjumping: a failure names a set of slices, and the search returns to the last choice that
//! changed them. Runs of slices that no unplaced piece connects are solved independently. Luby
//! restarts keep the failure weights and the dead ends, so that one bad early choice does not take
//! the whole budget.

use super::branch::{Brancher, Decision};
use super::skyline::{Change, Skyline};
use super::{Block, Interval};
use crate::budget::{Budget, Outcome};
use crate::hash::{VisitedSet, mix};
use std::ops::Range;

/// The failures allowed in the shortest attempt.
const RESTART_UNIT: u64 = 64;
/// Dead ends are remembered in parts of up to this many pieces, where they recur most.
const MAX_MEMOISED: usize = 24;

/// Offsets for `items`, which are sorted, not empty, and never have more than `capacity` live.
pub fn fit(items: &[(Interval, Block)], capacity: u64, budget: &mut Budget) -> Outcome<Vec<u64>> {
    let mut skyline = Skyline::new(items, capacity);
    let brancher = Brancher::new(&mut skyline);
    let mut search = Search {
        skyline,
        brancher,
        dead_ends: VisitedSet::new(),
        path: Vec::new(),
        agenda: Vec::new(),
    };
    let mut attempt = 0;
    loop {
        attempt += 1;
        search.brancher.reprioritise(&search.skyline, attempt);
        budget.spend(20 * items.len());
        match search.attempt(RESTART_UNIT * luby(attempt), budget) {
            Outcome::GaveUp if !budget.is_spent() => {}
            outcome => return outcome,
        }
        // An empty conflict set undoes every choice.
        search.backjump(&(0..0));
    }
}

/// 1, 1, 2, 1, 1, 2, 4, ...: within a logarithm of the best restart schedule for any problem.
fn luby(mut index: u64) -> u64 {
    while !(index + 1).is_power_of_two() {
        index -= (1 << index.ilog2()) - 1;
    }
    index.div_ceil(2)
}

struct Search {
    skyline: Skyline,
    brancher: Brancher,
    dead_ends: VisitedSet,
    path: Vec<Frame>,
    /// Linked lists of the parts still to solve: a part, and the entry after it.
    agenda: Vec<(Range<usize>, Option<usize>)>,
}

struct Frame {
    part: Range<usize>,
    decision: Decision,
    /// The candidate being tried.
    change: Option<Change>,
    /// What is left to solve after this part, and the agenda's length when it was begun.
    then: Option<usize>,
    agenda: usize,
    state: Option<u64>,
}

impl Search {
    fn attempt(&mut self, mut failures_left: u64, budget: &mut Budget) -> Outcome<Vec<u64>> {
        self.agenda.clear();
        let whole = 0..self.skyline.slices.len() - 1;
        let mut next = self.divide(&whole, &whole, None);
        while let Some(entry) = next {
            let (part, then) = self.agenda[entry].clone();
            let state = self.state(&part);
            let decision = if state.is_some_and(|state| self.dead_ends.contains(state)) {
                Decision {
                    pieces: Vec::new(),
                    waste: None,
                    conflict_set: part.clone(),
                }
            } else {
                self.brancher.decide(&mut self.skyline, &part)
            };
            let mut frame = Frame {
                part,
                decision,
                change: None,
                then,
                agenda: self.agenda.len(),
                state,
            };
            let reach = loop {
                if let Some(reach) = self.try_next(&mut frame, &mut failures_left) {
                    break reach;
                }
                failures_left = failures_left.saturating_sub(1);
                frame.state.map(|state| self.dead_ends.insert(state));
                match self.backjump(&frame.decision.conflict_set) {
                    Some(culprit) => frame = culprit,
                    None => return Outcome::Impossible,
                }
            };
            self.agenda.truncate(frame.agenda);
            next = self.divide(&frame.part, &reach, frame.then);
            self.path.push(frame);
            budget.spend(std::mem::take(&mut self.skyline.work));
            if next.is_some() && (failures_left == 0 || budget.is_spent()) {
                return Outcome::GaveUp;
            }
        }
        Outcome::Found(self.skyline.pieces.iter().map(|piece| piece.rest).collect())
    }

    /// Applies the frame's next candidate that does not fail at once, and gives the slices it
    /// covers.
    fn try_next(&mut self, frame: &mut Frame, failures_left: &mut u64) -> Option<Range<usize>> {
        loop {
            let change = match frame.decision.pieces.pop() {
                Some(piece) => self.skyline.place(piece, &frame.part),
                None => {
                    let (slices, top) = frame.decision.waste.take()?;
                    if top + self.skyline.slices[slices.start].load > self.skyline.capacity {
                        self.brancher.fail(slices.start);
                        return None;
                    }
                    self.skyline.lift(slices, top, None, &frame.part)
                }
            };
            let Some(slice) = self.skyline.overfull(&change.reach, &frame.part) else {
                return Some(frame.change.insert(change).slices.clone());
            };
            *failures_left = failures_left.saturating_sub(1);
            self.brancher.fail(slice);
            widen(
                &mut frame.decision.conflict_set,
                &self.skyline.explain(slice, &frame.part),
            );
            self.skyline.undo(&change);
        }
    }

    /// Undoes choices up to the last that changed `conflict_set`, and returns its frame.
    fn backjump(&mut self, conflict_set: &Range<usize>) -> Option<Frame> {
        loop {
            let mut frame = self.path.pop()?;
            let change = frame.change.take()?;
            self.skyline.undo(&change);
            if change.slices.start < conflict_set.end && conflict_set.start < change.slices.end {
                widen(&mut frame.decision.conflict_set, conflict_set);
                return Some(frame);
            }
        }
    }

    /// Puts what is left of `part` on the agenda before `then`, the most failure-prone first. It
    /// can have split only within `changed`.
    fn divide(
        &mut self,
        part: &Range<usize>,
        changed: &Range<usize>,
        then: Option<usize>,
    ) -> Option<usize> {
        let slices = &self.skyline.slices;
        let mut parts = Vec::new();
        let mut start = part.start;
        let mut at = changed.start;
        while at < changed.end {
            at += 1;
            if slices[at - 1].crossing == 0 {
                if slices[start].load > 0 {
                    parts.push(start..at);
                }
                start = at;
            }
        }
        if start < part.end {
            parts.push(start..part.end);
        }
        if parts.len() > 1 {
            self.skyline.work += 3 * part.len();
            parts.sort_by_cached_key(|part| part.clone().map(|at| self.brancher.weight(at)).max());
        }
        parts.into_iter().fold(then, |then, part| {
            self.agenda.push((part, then));
            Some(self.agenda.len() - 1)
        })
    }

    /// A hash of all that the rest of a small part's search depends on.
    fn state(&mut self, part: &Range<usize>) -> Option<u64> {
        let pieces = self.skyline.slices[part.start].first..self.skyline.slices[part.end].first;
        (pieces.len() <= MAX_MEMOISED).then(|| {
            self.skyline.work += 8 * pieces.len();
            pieces.fold(0, |hash, index| match &self.skyline.pieces[index] {
                piece if piece.placed => hash,
                piece => mix(mix(mix(hash ^ index as u64) ^ piece.rest) ^ piece.low),
            })
        })
    }
}

fn widen(range: &mut Range<usize>, other: &Range<usize>) {
    *range = range.start.min(other.start)..range.end.max(other.end);
}
