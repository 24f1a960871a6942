//! The serial order with the fewest bytes live at its peak.
//!
//! The graph is cut at its waists. The segment with the highest peak is searched, with ever more
//! effort, by a beam and then exhaustively, until its peak is proved least or another's is higher.

mod beam;
mod bound;
mod cursor;
mod every;
mod exact;
mod greedy;
mod prefer;
mod steps;

pub use every::for_each_within;
pub use prefer::{declared, nearest};

use crate::budget::{Budget, Outcome};
use crate::hash::Seen;
use crate::problem::Problem;
use crate::topology::positions;
use cursor::{Cursor, Profile};
use std::collections::BinaryHeap;
use std::ops::Range;
use steps::Steps;

/// The most bytes that are live at once when the nodes run in `order`.
pub fn peak(problem: &Problem, order: &[usize]) -> u64 {
    cursor::peak(&Steps::single(problem), order) as u64
}

/// The search for the lowest peak, which can be taken up again with a new budget.
pub struct Search {
    steps: Steps,
    /// The best order of steps so far.
    order: Vec<usize>,
    segments: Vec<Segment>,
    /// Each segment's peak and index.
    highest: BinaryHeap<(i64, usize)>,
    /// No order has a lower peak.
    floor: i64,
}

struct Segment {
    range: Range<usize>,
    base: i64,
    /// The width of its next beam, and the budget that the last one took for each unit of width.
    width: u64,
    price: u64,
    dead: Option<Seen>,
}

impl Search {
    pub fn new(problem: &Problem) -> Self {
        let steps = Steps::merged(problem);
        let mut floor = bound::local(problem) as i64;
        let ranges = steps.segments();
        let orders = if ranges.len() == steps.len() {
            vec![(0..steps.len()).collect()]
        } else {
            greedy::orders(&steps, floor).to_vec()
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
                floor = floor.max(peak);
            } else {
                highest.push((peak, segments.len()));
                let base = profiles[best].before[range.start];
                segments.push(Segment {
                    range,
                    base,
                    width: 1,
                    price: 0,
                    dead: None,
                });
            }
        }
        let top = (0..order.len()).max_by_key(|&at| peaks[at]);
        if let Some(&node) = top.and_then(|at| steps.steps[order[at]].nodes.last()) {
            floor = floor.max(bound::across(problem, node) as i64);
        }
        Self {
            steps,
            order,
            segments,
            highest,
            floor,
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
        self.highest.peek().map_or(0, |top| top.0).max(self.floor) as u64
    }

    /// No order has a lower peak.
    pub fn floor(&self) -> u64 {
        self.floor as u64
    }

    /// Searches until the peak is proved least or is at most `enough`.
    pub fn improve(&mut self, enough: u64, budget: &mut Budget) {
        while self.peak() > self.floor().max(enough) && !budget.is_spent() {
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
            let free = self.floor.max(peak - peak / 8);
            let found = budget.lend(before * 7 / 8, |budget| {
                beam::search(&steps, width as usize, free.min(peak - 1), peak - 1, budget)
            });
            if let Some(better) = found {
                (peak, order) = (cursor::peak(&steps, &better), better);
            }
            segment.price = (before - budget.left()) / width;
            segment.width = (4 * width).min(MOST_BEAM_STEPS / steps.len() as u64).max(1);
        }

        let dead = segment.dead.get_or_insert_with(Seen::new);
        let mut cursor = Cursor::new(&steps);
        let effort = segment.price * segment.width / 4 + 1000;
        budget.lend(effort, |budget| {
            while peak > self.floor {
                match exact::complete(&mut cursor, peak - 1, &positions(&order), dead, budget) {
                    Outcome::Found(better) => {
                        (peak, order) = (cursor::peak(&steps, &better), better)
                    }
                    Outcome::Impossible => self.floor = peak,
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
