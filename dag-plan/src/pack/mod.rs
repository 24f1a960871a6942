//! Offsets for blocks, such that no two that are in use together share a byte.

mod branch;
pub mod greedy;
mod search;
mod skyline;
pub mod sweep;

use crate::budget::{Budget, Outcome};
use crate::topology::sorted_by_key;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Block {
    pub bytes: u64,
    pub align: u64,
}

impl Block {
    /// The first offset at or above `base` that it can have.
    pub fn above(self, base: u64) -> u64 {
        (base + self.align - 1) & !(self.align - 1)
    }
}

/// The positions `start..end`, of which there is at least one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Interval {
    pub start: usize,
    pub end: usize,
}

/// For each block, those that may not share its bytes.
pub type Conflicts = Vec<Vec<usize>>;

/// Whether so many conflicts among so many blocks are few enough to list.
pub fn is_listable(pairs: usize, blocks: usize) -> bool {
    pairs <= 150_000 + 30 * blocks
}

#[derive(Clone, Debug)]
pub struct Packing {
    pub offsets: Vec<u64>,
    pub bytes: u64,
}

impl Packing {
    pub fn new(blocks: &[Block], offsets: Vec<u64>) -> Self {
        let tops = blocks
            .iter()
            .zip(&offsets)
            .map(|(block, offset)| offset + block.bytes);
        Self {
            bytes: tops.max().unwrap_or(0),
            offsets,
        }
    }

    pub fn or_smaller(self, other: Self) -> Self {
        if other.bytes < self.bytes {
            other
        } else {
            self
        }
    }
}

/// The search for the least packing of blocks whose intervals are ranges of one timeline.
pub struct Packer<'a> {
    blocks: &'a [Block],
    intervals: &'a [Interval],
    conflicts: Option<Conflicts>,
    pub best: Packing,
    /// No packing is smaller.
    pub lower_bound: u64,
}

impl<'a> Packer<'a> {
    /// Starts from a greedy packing. `intervals` are sorted by start.
    pub fn new(blocks: &'a [Block], intervals: &'a [Interval], budget: &mut Budget) -> Self {
        let lower_bound = lower_bound(blocks, intervals);
        let conflicts = conflicts(intervals);
        budget.spend(300 * blocks.len());
        let best = match &conflicts {
            Some(conflicts) => greedy::best(blocks, conflicts, lower_bound, 0, budget),
            None => {
                let (births, ends): (Vec<_>, _) = intervals
                    .iter()
                    .map(|interval| ((interval.start, 0), interval.end))
                    .unzip();
                sweep::allocate(blocks, &births, &[ends])
            }
        };
        Self {
            blocks,
            intervals,
            conflicts,
            best,
            lower_bound,
        }
    }

    /// Searches until the packing is proved least or is at most `enough`.
    pub fn minimize(&mut self, enough: u64, budget: &mut Budget) {
        let mut target = self.lower_bound.max(enough);
        let mut capacity = target;
        let first_bound = self.lower_bound;
        while target < self.best.bytes && !budget.is_spent() {
            let share = (budget.left() / 2).max(budget.left().min(1_000_000));
            if !budget.lend(share, |budget| self.fit(capacity, budget)) {
                target = capacity + 1;
            }
            // Once a capacity is proved infeasible, one more such proof may close the gap.
            let gap = self.best.bytes.saturating_sub(target + 1);
            capacity = target
                + if self.lower_bound > first_bound {
                    gap
                } else {
                    gap / 3
                };
        }
    }

    /// Searches for a packing within `capacity`, and returns whether it has one.
    ///
    /// Only the blocks around the times that overflow are searched. The others are then fitted
    /// greedily, and if they overflow in turn, the search widens.
    pub fn fit(&mut self, capacity: u64, budget: &mut Budget) -> bool {
        let count = self.blocks.len();
        let mut is_searched = vec![self.conflicts.is_none(); count];
        let mut last = self.best.clone();
        let mut margin = 8;
        while self.lower_bound <= capacity && capacity < self.best.bytes && !budget.is_spent() {
            self.mark_overflow(&last, capacity, margin, &mut is_searched);
            margin *= 4;
            let item = |index: usize| (self.intervals[index], self.blocks[index]);
            let mut order = sorted_by_key(count, item);
            order.retain(|&index| is_searched[index] && self.blocks[index].bytes > 0);
            budget.spend(200 * count);

            let mut given = Vec::new();
            let items: Vec<_> = order.iter().map(|&index| item(index)).collect();
            for run in runs(&items) {
                match search::fit(run, capacity, budget) {
                    Outcome::Found(offsets) => given.extend(offsets),
                    Outcome::GaveUp => return false,
                    Outcome::Impossible => {
                        self.lower_bound = capacity + 1;
                        return false;
                    }
                }
            }
            last = self.fill_in(order, &given, budget);
            self.best = last.clone().or_smaller(self.best.clone());
        }
        self.best.bytes <= capacity
    }

    /// Marks the blocks that live within `margin` positions of one that ends above `capacity`; or
    /// all, once that is most of them.
    fn mark_overflow(&self, packing: &Packing, capacity: u64, margin: usize, marks: &mut [bool]) {
        let mut windows: Vec<Interval> = Vec::new();
        for (index, interval) in self.intervals.iter().enumerate() {
            if packing.offsets[index] + self.blocks[index].bytes > capacity {
                let start = interval.start.saturating_sub(margin);
                let end = interval.end.saturating_add(margin);
                match windows.last_mut() {
                    Some(last) if last.end >= start => last.end = last.end.max(end),
                    _ => windows.push(Interval { start, end }),
                }
            }
        }
        for (mark, interval) in marks.iter_mut().zip(self.intervals) {
            let next = windows.partition_point(|window| window.end <= interval.start);
            *mark |= windows
                .get(next)
                .is_some_and(|window| window.start < interval.end);
        }
        if 2 * marks.iter().filter(|&&mark| mark).count() > marks.len() {
            marks.fill(true);
        }
    }

    /// Gives the blocks in `order` their offsets, and fits the others around them.
    fn fill_in(&self, mut order: Vec<usize>, given: &[u64], budget: &mut Budget) -> Packing {
        let mut offsets = vec![None; self.blocks.len()];
        for (&index, &offset) in order.iter().zip(given) {
            offsets[index] = Some(offset);
        }
        match &self.conflicts {
            Some(conflicts) if order.len() < offsets.len() => {
                order.extend(
                    greedy::by_size(self.blocks)
                        .into_iter()
                        .filter(|&i| offsets[i].is_none()),
                );
                greedy::first_fit(self.blocks, conflicts, &order, given, budget)
            }
            _ => Packing::new(
                self.blocks,
                offsets.into_iter().map(|at| at.unwrap_or(0)).collect(),
            ),
        }
    }
}

/// Splits sorted items into independent groups, at the times when none is live.
fn runs(items: &[(Interval, Block)]) -> impl Iterator<Item = &[(Interval, Block)]> {
    let mut end = 0;
    items.chunk_by(move |(earlier, _), (later, _)| {
        end = earlier.end.max(end);
        later.start < end
    })
}

/// The most that is live at once, with the padding that the least alignment forces on all blocks
/// but the top one.
pub fn lower_bound(blocks: &[Block], intervals: &[Interval]) -> u64 {
    let sized = || {
        blocks
            .iter()
            .zip(intervals)
            .filter(|(block, _)| block.bytes > 0)
    };
    let grain = sized().map(|(block, _)| block.align).min().unwrap_or(1);
    let padded = |block: &Block| block.bytes.next_multiple_of(grain);
    let spared = sized()
        .map(|(block, _)| padded(block) - block.bytes)
        .max()
        .unwrap_or(0);
    let horizon = intervals.last().map_or(0, |interval| interval.start + 1);
    let mut ending = vec![(0, 0); horizon + 1];
    let mut now = 0;
    let mut exact = 0;
    let mut rounded = 0;
    let mut most = 0;
    for (block, interval) in sized() {
        while now < interval.start {
            now += 1;
            (exact, rounded) = (exact - ending[now].0, rounded - ending[now].1);
        }
        (exact, rounded) = (exact + block.bytes, rounded + padded(block));
        let end = &mut ending[interval.end.min(horizon)];
        *end = (end.0 + block.bytes, end.1 + padded(block));
        most = u64::max(most, exact).max(rounded - spared);
    }
    most
}

/// The pairs of intervals that overlap, if they are few enough to list. `intervals` are sorted by
/// start.
pub fn conflicts(intervals: &[Interval]) -> Option<Conflicts> {
    let past: Vec<_> = intervals
        .iter()
        .map(|interval| intervals.partition_point(|other| other.start < interval.end))
        .collect();
    let pairs = past
        .iter()
        .enumerate()
        .map(|(index, past)| past - index - 1)
        .sum();
    is_listable(pairs, intervals.len()).then(|| {
        let mut conflicts = vec![Vec::new(); intervals.len()];
        for (index, &past) in past.iter().enumerate() {
            conflicts[index].extend(index + 1..past);
            for others in &mut conflicts[index + 1..past] {
                others.push(index);
            }
        }
        conflicts
    })
}
