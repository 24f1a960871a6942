//! The order and layout that need the smallest arena on one stream.

use super::shape::{self, Overlaps};
use super::slots::Slots;
use crate::budget::Budget;
use crate::hash::{Seen, mix};
use crate::order;
use crate::pack::{self, Life, Packer, Packing};
use crate::problem::Problem;
use crate::topology::{reversed, topological};
use crate::{Graph, Layout};

/// Graphs of up to this many nodes may have all their orders tried.
const FEW_NODES: usize = 40;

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
    fn new(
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
        let (overlaps, conflicts) = (Overlaps::Lives(&self.lives), pack::conflicts(&self.lives));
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
    let is_hopeless = capacity.is_some_and(|capacity| capacity < orders.peak());
    let (mut best, packing_floor) = Serial::new(
        problem,
        orders.order(),
        &mut Budget::PACKING.times(effort).scaled(problem.nodes.len()),
        |packer, budget| match capacity {
            Some(capacity) => _ = packer.fit(capacity, budget),
            None => packer.minimize(0, budget),
        },
    );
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
    while best.packing.bytes > enough && !is_hopeless && !budget.is_spent() {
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

/// The order nearest to declaration order that needs the same arena as `best`, with its layout.
///
/// Even a smaller arena is turned down, so that the size never depends on how the nodes were
/// declared, unless only it is within `most`.
pub fn as_declared(
    graph: &Graph,
    problem: &Problem,
    best: &Serial,
    most: u64,
) -> (Vec<usize>, Layout) {
    let layout = best.layout(graph, problem);
    let budget = &mut { Budget::DECLARED };
    let wanted = budget.lend(budget.left() / 8, |budget| order::declared(problem, budget));
    if wanted == best.order {
        return (wanted, layout);
    }
    let accept = |other: Serial| {
        let other_layout = other.layout(graph, problem);
        let rescues = other_layout.bytes <= most && most < layout.bytes;
        (other_layout.bytes == layout.bytes || rescues).then_some((other.order, other_layout))
    };

    let bytes = best.packing.bytes;
    let near = budget.lend(budget.left() / 2, |budget| {
        order::nearest(problem, &wanted, &best.order, bytes, budget)
    });
    if near == best.order {
        return (near, layout);
    }
    let (repacked, _) = Serial::new(problem, near, budget, |packer, budget| {
        _ = packer.fit(bytes, budget)
    });
    accept(repacked)
        .or_else(|| accept(reordered(problem, best, &wanted)))
        .unwrap_or_else(|| (best.order.clone(), layout))
}

/// The order nearest to `wanted` under which every buffer can stay where it is.
fn reordered(problem: &Problem, best: &Serial, wanted: &[usize]) -> Serial {
    let rank = crate::topology::positions(wanted);
    let successors = reversed(&best.slots.reuse_edges(problem, &best.packing.offsets));
    let order = topological(&successors, |node| rank[node]);
    let slots = best.slots.rewritten_in(problem, &order);
    let turn = crate::topology::positions(&order);
    let lives = slots.lives(problem, &turn, |node| turn[node] + 1);
    let offsets = slots
        .last
        .iter()
        .map(|&buffer| best.packing.offsets[best.slots.of_buffer[buffer]]);
    let packing = Packing::new(&slots.blocks, offsets.collect());
    Serial {
        order,
        slots,
        lives,
        packing,
    }
}
