//! Moves the best order found towards declaration order, as far as that costs no memory.

use super::serial::{FEW_NODES, Serial};
use crate::budget::Budget;
use crate::order;
use crate::pack::Packing;
use crate::problem::{Problem, inputs};
use crate::topology::{positions, reversed, topological};
use crate::{Graph, Layout};

/// The order nearest to declaration order that needs the same arena as `best`, with its layout.
///
/// Even a smaller arena is rejected, so that the size never depends on declaration order, unless
/// only the smaller one fits `max_bytes`.
pub fn as_declared(
    graph: &Graph,
    problem: &Problem,
    best: &Serial,
    max_bytes: u64,
    guessed: bool,
) -> (Vec<usize>, Layout) {
    let layout = best.layout(graph, problem);
    let budget = &mut { Budget::DECLARED };
    let mut wanted = budget.lend(budget.left() / 8, |budget| order::declared(problem, budget));
    // At guessed sizes many orders of a large graph tie, and at the true ones they do not. So its
    // buffers follow either the user's order or the search's, and never a mixture of the two.
    if guessed && wanted.len() > FEW_NODES && order::peak(problem, &wanted) > best.packing.bytes {
        wanted = with_buffers_as(problem, &best.order, &wanted);
    }
    if wanted == best.order {
        return (wanted, layout);
    }
    let accept = |other: Serial| {
        let other_layout = other.layout(graph, problem);
        let rescues = other_layout.bytes <= max_bytes && max_bytes < layout.bytes;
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
    let rank = positions(wanted);
    let successors = reversed(&best.slots.reuse_edges(problem, &best.packing.offsets));
    let order = topological(&successors, |node| rank[node]);
    let slots = best.slots.rewritten_in(problem, &order);
    let position = positions(&order);
    let intervals = slots.intervals(problem, &position, |node| position[node] + 1);
    let offsets = slots
        .last
        .iter()
        .map(|&buffer| best.packing.offsets[best.slots.of_buffer[buffer]]);
    let packing = Packing::new(&slots.blocks, offsets.collect());
    Serial {
        order,
        slots,
        intervals,
        packing,
    }
}

/// The order nearest to `wanted` in which the nodes that use buffers run as in `order`.
fn with_buffers_as(problem: &Problem, order: &[usize], wanted: &[usize]) -> Vec<usize> {
    let uses_buffers =
        |node: &crate::Node| !node.writes.is_empty() || inputs(node).next().is_some();
    let users: Vec<_> = order
        .iter()
        .copied()
        .filter(|&node| uses_buffers(&problem.nodes[node]))
        .collect();
    let mut successors = problem.successors.clone();
    users
        .windows(2)
        .for_each(|pair| successors[pair[0]].push(pair[1]));
    let rank = positions(wanted);
    topological(&successors, |node| rank[node])
}
