//! The layout that is safe under every interleaving of the streams.
//!
//! Two slots may share bytes only if every use of one happens before the other is first written.

use super::shape::{self, Overlaps};
use super::slots::Slots;
use crate::budget::Budget;
use crate::pack::{self, Conflicts, greedy, sweep};
use crate::problem::Problem;
use crate::streams::Streams;
use crate::{Graph, Layout};

/// The most greedy orders to try, after which more seldom help.
const ROUNDS: u64 = 64;

/// Colours the buffers with no more waits than `streams` has.
pub fn colour(graph: &Graph, problem: &Problem, streams: &Streams) -> Layout {
    let slots = Slots::new(problem, &streams.order, |first, second| {
        streams.precedes(first, second)
    });
    let free = FreeFrom::new(problem, streams, &slots);
    let conflicts = free.conflicts(streams, &slots);
    let budget = &mut { Budget::STREAM_PACKING };
    let packing = match &conflicts {
        Some(conflicts) => {
            let in_order = slots.intervals(problem, &streams.position, |node| {
                streams.position[node] + 1
            });
            greedy::best(
                &slots.blocks,
                conflicts,
                pack::lower_bound(&slots.blocks, &in_order),
                ROUNDS,
                budget,
            )
        }
        None => {
            let birth = |&node: &usize| (streams.position[node], streams.of_node[node]);
            sweep::allocate(
                &slots.blocks,
                &Vec::from_iter(slots.writer.iter().map(birth)),
                &free.0,
            )
        }
    };
    shape::layout(
        graph,
        problem,
        &slots,
        &packing.offsets,
        Overlaps::Listed,
        conflicts.as_ref(),
    )
}

/// The layout for `offsets`, which the waits of `streams` make safe.
pub(super) fn fixed(
    graph: &Graph,
    problem: &Problem,
    streams: &Streams,
    slots: &Slots,
    offsets: &[u64],
) -> Layout {
    let renumbered = slots.rewritten_in(problem, &streams.order);
    let offsets: Vec<_> = renumbered
        .last
        .iter()
        .map(|&buffer| offsets[slots.of_buffer[buffer]])
        .collect();
    let conflicts = FreeFrom::new(problem, streams, &renumbered).conflicts(streams, &renumbered);
    shape::layout(
        graph,
        problem,
        &renumbered,
        &offsets,
        Overlaps::Listed,
        conflicts.as_ref(),
    )
}

/// For each stream and slot, the position from which the stream's nodes follow every use of the
/// slot.
struct FreeFrom(Vec<Vec<usize>>);

impl FreeFrom {
    fn new(problem: &Problem, streams: &Streams, slots: &Slots) -> Self {
        let on_stream = |stream: usize| {
            let after = streams.first_after(stream);
            (0..slots.len())
                .map(|slot| slots.end(problem, slot, |node| after[node]))
                .collect()
        };
        Self((0..streams.count).map(on_stream).collect())
    }

    fn conflicts(&self, streams: &Streams, slots: &Slots) -> Option<Conflicts> {
        let mut births = vec![Vec::new(); streams.count];
        for (slot, &writer) in slots.writer.iter().enumerate() {
            births[streams.of_node[writer]].push(slot);
        }
        let mut later = Vec::new();
        for (born, free) in births.iter().zip(&self.0) {
            let positions: Vec<_> = born
                .iter()
                .map(|&slot| streams.position[slots.writer[slot]])
                .collect();
            let mut rest = 0;
            for (slot, &free) in free.iter().enumerate() {
                rest += usize::from(born.get(rest) == Some(&slot));
                let count = positions[rest..].partition_point(|&position| position < free);
                if count > 0 {
                    later.push((slot, &born[rest..rest + count]));
                }
            }
        }
        let pairs = later.iter().map(|(_, others)| others.len()).sum();
        pack::is_listable(pairs, slots.len()).then(|| {
            let mut conflicts = vec![Vec::new(); slots.len()];
            let lists = &mut conflicts[..];
            for (slot, others) in later {
                lists[slot].extend_from_slice(others);
                others.iter().for_each(|&other| lists[other].push(slot));
            }
            conflicts
        })
    }
}
