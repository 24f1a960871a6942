//! The serial order with the fewest bytes live at its peak.
//!
//! The graph is split into segments that run in series. The segment with the highest peak gets a
//! beam search and then an exhaustive one, with growing budgets, until its peak is proved minimal
//! or another segment's is higher.

mod beam;
mod bound;
mod cursor;
mod enumerate;
mod exact;
mod greedy;
mod prefer;
mod step_graph;

pub use enumerate::for_each_within;
pub use prefer::{declared, nearest};

use crate::budget::{Budget, Outcome};
use crate::hash::VisitedSet;
use crate::problem::Problem;
use crate::topology::positions;
use cursor::{Cursor, Profile};
use std::collections::BinaryHeap;
use std::ops::Range;
use step_graph::StepGraph;

/// The most bytes that are live at once when the nodes run in `order`.
pub fn peak(problem: &Problem, order: &[usize]) -> u64 {
    cursor::peak(&StepGraph::single(problem), order) as u64
}

/// The search for the lowest peak, which can be resumed with a new budget.
pub struct Search {
    steps: StepGraph,
    /// The best order of steps so far.
    order: Vec<usize>,
    segments: Vec<Segment>,
    /// Each segment's peak and index.
    highest: BinaryHeap<(i64, usize)>,
    /// No order has a lower peak.
    lower_bound: i64,
}

struct Segment {
    range: Range<usize>,
    base: i64,
    /// The width of its next beam, and the budget that the last one took for each unit of width.
    width: u64,
    price: u64,
    dead_ends: Option<VisitedSet>,
}

impl Search {
    pub fn new(problem: &Problem) -> Self {
        let steps = StepGraph::merged(problem);
        let mut lower_bound = bound::local(problem) as i64;
        let ranges = steps.segments();
        let orders = if ranges.len() == steps.len() {
            vec![(0..steps.len()).collect()]
        } else {
            greedy::orders(&steps, lower_bound).to_vec()
        };
        let profiles: Vec<_> = orders
            .iter()
            .map(|order| Profile::new(&steps, order))
            .collect();

        let mut order = Vec::<usize>::new();
        let mut peaks = Vec::<i64>::new();
        let mut segments = Vec::new();
        let mut highest = BinaryHeap::new();
        for range in ranges {
            let peak_of = |index: usize| (profiles[index].peak(range.clone()), index);
            let (peak, best) = (1..orders.len()).map(peak_of).fold(peak_of(0), Ord::min);
            order.extend(&orders[best][range.clone()]);
            peaks.extend(&profiles[best].peaks[range.clone()]);
            if range.len() == 1 {
                lower_bound = lower_bound.max(peak);
            } else {
                highest.push((peak, segments.len()));
                let base = profiles[best].before[range.start];
                segments.push(Segment {
                    range,
                    base,
                    width: 1,
                    price: 0,
                    dead_ends: None,
                });
            }
        }
        let top = (0..order.len()).max_by_key(|&at| peaks[at]);
        if let Some(&node) = top.and_then(|at| steps.steps[order[at]].nodes.last()) {
            lower_bound = lower_bound.max(bound::across(problem, node) as i64);
        }
        Self {
            steps,
            order,
            segments,
            highest,
            lower_bound,
        }
    }

    /// The best order of nodes so far.
    pub fn order(&self) -> Vec<usize> {
        self.order
            .iter()
            .flat_map(|&step| &self.steps.steps[step].nodes)
            .copied()
            .collect()
    }

    /// The peak of [`Self::order`].
    pub fn peak(&self) -> u64 {
        self.highest
            .peek()
            .map_or(0, |top| top.0)
            .max(self.lower_bound) as u64
    }

    /// No order has a lower peak.
    pub fn lower_bound(&self) -> u64 {
        self.lower_bound as u64
    }

    /// Searches until the peak is proved least or is at most `enough`.
    pub fn improve(&mut self, enough: u64, budget: &mut Budget) {
        while self.peak() > self.lower_bound().max(enough) && !budget.is_spent() {
            if let Some((peak, index)) = self.highest.pop() {
                let peak = self.lower(index, peak, budget);
                self.highest.push((peak, index));
            }
        }
    }

    /// One round on one segment. Gives its new peak.
    fn lower(&mut self, index: usize, mut peak: i64, budget: &mut Budget) -> i64 {
        let segment = &mut self.segments[index];
        let start = segment.range.start;
        let steps = self.steps.segment(segment.range.clone(), segment.base);
        let mut order: Vec<_> = self.order[segment.range.clone()]
            .iter()
            .map(|s| s - start)
            .collect();
        let before = budget.left();
        budget.spend(200 * steps.len());

        let width = segment
            .width
            .min(budget.left() / (segment.price + 1) * 3 / 4);
        if width > segment.width / 4 {
            let free = self.lower_bound.max(peak - peak / 8);
            let found = budget.lend(before * 7 / 8, |budget| {
                beam::search(&steps, width as usize, free.min(peak - 1), peak - 1, budget)
            });
            if let Some(better) = found {
                (peak, order) = (cursor::peak(&steps, &better), better);
            }
            segment.price = (before - budget.left()) / width;
            segment.width = (4 * width).min(MOST_BEAM_STEPS / steps.len() as u64).max(1);
        }

        let dead_ends = segment.dead_ends.get_or_insert_with(VisitedSet::new);
        let mut cursor = Cursor::new(&steps);
        let effort = segment.price * segment.width / 4 + 1000;
        budget.lend(effort, |budget| {
            while peak > self.lower_bound {
                match exact::complete(&mut cursor, peak - 1, &positions(&order), dead_ends, budget)
                {
                    Outcome::Found(better) => {
                        (peak, order) = (cursor::peak(&steps, &better), better)
                    }
                    Outcome::Impossible => self.lower_bound = peak,
                    Outcome::GaveUp => break,
                }
                budget.spend(60 * steps.len());
            }
        });
        for (place, step) in self.order[start..].iter_mut().zip(order) {
            *place = start + step;
        }
        peak
    }
}

/// The most that a beam's width times its steps may be, which bounds its memory.
const MOST_BEAM_STEPS: u64 = 1 << 18;
