//! The order and layout that need the smallest arena on one stream.

use super::shape::{self, Overlaps};
use super::slots::Slots;
use crate::budget::Budget;
use crate::hash::{VisitedSet, mix};
use crate::order;
use crate::pack::{self, Interval, Packer, Packing};
use crate::problem::Problem;
use crate::topology::topological;
use crate::{Graph, Layout};

/// Graphs of up to this many nodes count as small, and may have all their orders tried.
pub const FEW_NODES: usize = 40;

/// An order, and offsets that are safe under it.
#[derive(Clone)]
pub struct Serial {
    pub order: Vec<usize>,
    pub slots: Slots,
    pub intervals: Vec<Interval>,
    pub packing: Packing,
}

impl Serial {
    /// Packs `order` greedily, then runs `search` on the packer. Also returns its lower bound.
    pub fn new(
        problem: &Problem,
        order: Vec<usize>,
        budget: &mut Budget,
        search: impl FnOnce(&mut Packer, &mut Budget),
    ) -> (Self, u64) {
        let (slots, intervals) = Slots::serial(problem, &order);
        let mut packer = Packer::new(&slots.blocks, &intervals, budget);
        search(&mut packer, budget);
        let Packer {
            best: packing,
            lower_bound,
            ..
        } = packer;
        (
            Self {
                order,
                slots,
                intervals,
                packing,
            },
            lower_bound,
        )
    }

    pub fn layout(&self, graph: &Graph, problem: &Problem) -> Layout {
        let overlaps = Overlaps::Intervals(&self.intervals);
        let conflicts = pack::conflicts(&self.intervals);
        shape::layout(
            graph,
            problem,
            &self.slots,
            &self.packing.offsets,
            overlaps,
            conflicts.as_ref(),
        )
    }

    fn keep_smaller(&mut self, other: Self) {
        if other.packing.bytes < self.packing.bytes {
            *self = other;
        }
    }
}

/// The smallest plan found, and a lower bound. Runs the extended search if it exceeds `max_bytes`.
pub fn search(problem: &Problem, max_bytes: u64) -> (Serial, u64) {
    let mut orders = order::Search::new(problem);
    orders.improve(0, &mut Budget::ORDER.scaled(problem.nodes.len()));
    let (mut best, mut lower_bound) = pack_best(problem, &orders, None, 1);
    if (lower_bound..best.packing.bytes).contains(&max_bytes) {
        // Packing needs some room to spare, so the peak is pushed well below the size asked for.
        orders.improve(
            max_bytes - max_bytes / 8,
            &mut Budget::ORDER.times(Budget::EXTENDED),
        );
        let (other, other_bound) = pack_best(problem, &orders, Some(max_bytes), Budget::EXTENDED);
        best.keep_smaller(other);
        lower_bound = lower_bound.max(other_bound);
    }
    (best, lower_bound)
}

/// Packs the best order, and others if that leaves gaps: into `capacity`, or else as tightly as
/// can be.
fn pack_best(
    problem: &Problem,
    orders: &order::Search,
    capacity: Option<u64>,
    effort: u64,
) -> (Serial, u64) {
    let lower_bound = orders.lower_bound();
    // Unless the peak is proved minimal, a poor order wastes more bytes than fragmentation does.
    let is_worth_it = capacity.map_or(orders.peak() == lower_bound, |capacity| {
        orders.peak() <= capacity
    });
    let mut packing = Budget::PACKING.times(effort).scaled(problem.nodes.len());
    let share = if is_worth_it {
        packing.left()
    } else {
        packing.left() / 2
    };
    let (mut best, packing_bound) = packing.lend(share, |budget| {
        Serial::new(
            problem,
            orders.order(),
            budget,
            |packer, budget| match capacity {
                Some(capacity) => _ = packer.fit(capacity, budget),
                None => packer.minimize(0, budget),
            },
        )
    });
    let is_only_order = (1..problem.nodes.len())
        .all(|node| problem.nodes[node].predecessors.last() == Some(&(node - 1)));
    if is_only_order {
        return (best, lower_bound.max(packing_bound));
    }

    let enough = capacity.unwrap_or(orders.peak());
    // Only an arena below this is worth having.
    let bound = |best: &Serial| capacity.map_or(best.packing.bytes, |capacity| capacity + 1);
    let mut all_refuted = true;
    let mut try_order = |best: &mut Serial, order, budget: &mut Budget| {
        let max_bytes = bound(best) - 1;
        let (other, other_bound) = budget.lend(budget.left() / 4 + 1, |budget| {
            Serial::new(problem, order, budget, |packer, budget| {
                if packer.fit(max_bytes, budget) {
                    packer.minimize(enough, budget);
                }
            })
        });
        budget.spend(200 * problem.nodes.len());
        best.keep_smaller(other);
        all_refuted &= other_bound >= bound(best);
    };

    let budget = &mut Budget::OTHER_ORDERS.times(effort);
    if problem.nodes.len() <= FEW_NODES && best.packing.bytes > enough {
        let mut seen = VisitedSet::new();
        let saw_all = budget.lend(budget.left() * 3 / 4, |budget| {
            order::for_each_within(problem, bound(&best), budget, |order, budget| {
                budget.spend(100 * problem.nodes.len());
                if seen.insert(signature(problem, &order)) {
                    try_order(&mut best, order, budget);
                }
                if best.packing.bytes <= enough {
                    0
                } else {
                    bound(&best)
                }
            })
        });
        if saw_all && best.packing.bytes > enough {
            let lower_bound = if all_refuted {
                lower_bound.max(bound(&best))
            } else {
                lower_bound
            };
            return (best, lower_bound);
        }
    }
    let mut round = 0;
    while best.packing.bytes > enough && is_worth_it && !budget.is_spent() {
        round += 1;
        let wanted = topological(&problem.successors, |node| mix(round << 32 | node as u64));
        let order = budget.lend(budget.left() / 4, |budget| {
            order::nearest(problem, &wanted, &orders.order(), orders.peak(), budget)
        });
        try_order(&mut best, order, budget);
    }
    (best, lower_bound)
}

/// Equal for orders that give the same slots the same conflicts, and so pack alike.
fn signature(problem: &Problem, order: &[usize]) -> u64 {
    let (slots, intervals) = Slots::serial(problem, order);
    let name = |slot: usize| mix(slots.last[slot] as u64);
    let mut hash = slots
        .of_buffer
        .iter()
        .fold(0, |hash, &slot| mix(hash ^ name(slot)));
    for (slot, interval) in intervals.iter().enumerate() {
        for other in
            (slot + 1..intervals.len()).take_while(|&other| intervals[other].start < interval.end)
        {
            hash = hash.wrapping_add(mix(name(slot) ^ name(other)));
        }
    }
    hash
}
