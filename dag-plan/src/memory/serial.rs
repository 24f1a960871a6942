//! The order and layout that need the smallest arena on one stream.

use super::shape::{self, Overlaps};
use super::slots::Slots;
use crate::budget::Budget;
use crate::hash::{Seen, mix};
use crate::order;
use crate::pack::{self, Life, Packer, Packing};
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
    pub lives: Vec<Life>,
    pub packing: Packing,
}

impl Serial {
    /// Packs `order` greedily and then as `search` sees fit. Also gives the packer's floor.
    pub fn new(
        problem: &Problem,
        order: Vec<usize>,
        budget: &mut Budget,
        search: impl FnOnce(&mut Packer, &mut Budget),
    ) -> (Self, u64) {
        let (slots, lives) = Slots::serial(problem, &order);
        let mut packer = Packer::new(&slots.blocks, &lives, budget);
        search(&mut packer, budget);
        let Packer {
            best: packing,
            floor,
            ..
        } = packer;
        (
            Self {
                order,
                slots,
                lives,
                packing,
            },
            floor,
        )
    }

    pub fn layout(&self, graph: &Graph, problem: &Problem) -> Layout {
        let overlaps = Overlaps::Lives(&self.lives);
        let conflicts = pack::conflicts(&self.lives);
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

/// The smallest plan found, and a size that none is below. Searches on while it exceeds `most`.
pub fn search(problem: &Problem, most: u64) -> (Serial, u64) {
    let mut orders = order::Search::new(problem);
    orders.improve(0, &mut Budget::ORDER.scaled(problem.nodes.len()));
    let (mut best, mut floor) = settle(problem, &orders, None, 1);
    if (floor..best.packing.bytes).contains(&most) {
        // Packing needs some room to spare, so the peak is pushed well below the size asked for.
        orders.improve(
            most - most / 8,
            &mut Budget::ORDER.times(Budget::INSISTENCE),
        );
        let (other, other_floor) = settle(problem, &orders, Some(most), Budget::INSISTENCE);
        best.keep_smaller(other);
        floor = floor.max(other_floor);
    }
    (best, floor)
}

/// Packs the best order, and others if that leaves gaps: into `capacity`, or else as tightly as
/// can be.
fn settle(
    problem: &Problem,
    orders: &order::Search,
    capacity: Option<u64>,
    effort: u64,
) -> (Serial, u64) {
    let floor = orders.floor();
    // Unless the peak is proved least, more is lost to the order than to the last gaps.
    let is_worth_it = capacity.map_or(orders.peak() == floor, |capacity| orders.peak() <= capacity);
    let mut packing = Budget::PACKING.times(effort).scaled(problem.nodes.len());
    let share = if is_worth_it {
        packing.left()
    } else {
        packing.left() / 2
    };
    let (mut best, packing_floor) = packing.lend(share, |budget| {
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
        return (best, floor.max(packing_floor));
    }

    let enough = capacity.unwrap_or(orders.peak());
    // Only an arena below this is worth having.
    let bound = |best: &Serial| capacity.map_or(best.packing.bytes, |capacity| capacity + 1);
    let mut all_refuted = true;
    let mut try_order = |best: &mut Serial, order, budget: &mut Budget| {
        let most = bound(best) - 1;
        let (other, other_floor) = budget.lend(budget.left() / 4 + 1, |budget| {
            Serial::new(problem, order, budget, |packer, budget| {
                if packer.fit(most, budget) {
                    packer.minimize(enough, budget);
                }
            })
        });
        budget.spend(200 * problem.nodes.len());
        best.keep_smaller(other);
        all_refuted &= other_floor >= bound(best);
    };

    let budget = &mut Budget::OTHER_ORDERS.times(effort);
    if problem.nodes.len() <= FEW_NODES && best.packing.bytes > enough {
        let mut seen = Seen::new();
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
            let floor = if all_refuted {
                floor.max(bound(&best))
            } else {
                floor
            };
            return (best, floor);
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
    (best, floor)
}

/// Equal for orders that give the same slots the same conflicts, and so pack alike.
fn signature(problem: &Problem, order: &[usize]) -> u64 {
    let (slots, lives) = Slots::serial(problem, order);
    let name = |slot: usize| mix(slots.last[slot] as u64);
    let mut hash = slots
        .of_buffer
        .iter()
        .fold(0, |hash, &slot| mix(hash ^ name(slot)));
    for (slot, life) in lives.iter().enumerate() {
        for other in (slot + 1..lives.len()).take_while(|&other| lives[other].start < life.end) {
            hash = hash.wrapping_add(mix(name(slot) ^ name(other)));
        }
    }
    hash
}
