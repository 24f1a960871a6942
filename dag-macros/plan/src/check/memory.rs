//! The two rules that a layout must keep.

use super::{Timeline, Violation, ensure};
use crate::{Graph, Layout};

/// The time during which a slot holds a value, in turns.
struct Tenancy {
    slot: usize,
    first_write: usize,
    /// The uses of its last buffer, or `None` if that is an output.
    last_uses: Option<Vec<usize>>,
}

pub(super) fn check(graph: &Graph, timeline: &Timeline, layout: &Layout) -> Result<(), Violation> {
    let slots = layout.rests_on.len();
    ensure!(
        layout.slot_of.len() == graph.buffers.len() && layout.slot_of.iter().all(|&s| s < slots),
        "not every buffer has a slot"
    );
    for (slot, lower) in layout.rests_on.iter().enumerate() {
        ensure!(
            lower.iter().all(|&other| other < slot),
            "slot {slot} rests on a slot that is not lower"
        );
    }
    let tenancies = within_slots(graph, timeline, layout)?;
    for start in (0..tenancies.len()).step_by(Set::CAPACITY) {
        stacked(timeline, layout, &tenancies, start)?;
    }
    match &layout.conflicts {
        Some(conflicts) => listed(timeline, conflicts, slots, &tenancies),
        None => Ok(()),
    }
}

/// Rule 1. Gives the tenancies in the order that they begin.
fn within_slots(
    graph: &Graph,
    timeline: &Timeline,
    layout: &Layout,
) -> Result<Vec<Tenancy>, Violation> {
    let mut uses = vec![Vec::new(); graph.buffers.len()];
    let mut by_turn = vec![0; graph.nodes.len()];
    for (index, node) in graph.nodes.iter().enumerate() {
        by_turn[timeline.turn[index]] = index;
        let source = node.in_place.map(|in_place| in_place.source);
        for &buffer in node.reads.iter().chain(&node.writes).chain(&source) {
            uses[buffer].push(timeline.turn[index]);
        }
    }

    let mut holds = vec![None; layout.rests_on.len()];
    let mut begun = Vec::new();
    for (turn, &index) in by_turn.iter().enumerate() {
        let node = &graph.nodes[index];
        for &buffer in &node.writes {
            let slot = layout.slot_of[buffer];
            let Some(old) = holds[slot].replace(buffer) else {
                begun.push((slot, turn));
                continue;
            };
            ensure!(
                node.in_place
                    .is_some_and(|p| p.source == old && p.target == buffer),
                "buffer {buffer} has the slot of buffer {old}, but does not start as it"
            );
            let is_over = |&other: &usize| other == turn || timeline.precedes(other, turn);
            ensure!(
                !graph.buffers[old].output
                    && !node.reads.contains(&old)
                    && uses[old].iter().all(is_over),
                "node {index} overwrites buffer {old}, which may still be read"
            );
        }
    }
    let tenancy = |(slot, first_write): (usize, usize)| Tenancy {
        slot,
        first_write,
        last_uses: holds[slot]
            .filter(|&last| !graph.buffers[last].output)
            .map(|last| std::mem::take(&mut uses[last])),
    };
    Ok(begun.into_iter().map(tenancy).collect())
}

/// Rule 2 for `rests_on`, between a batch of tenancies from `start` on and all that began earlier.
fn stacked(
    timeline: &Timeline,
    layout: &Layout,
    tenancies: &[Tenancy],
    start: usize,
) -> Result<(), Violation> {
    let end = tenancies.len().min(start + Set::CAPACITY);
    let slots = layout.rests_on.len();
    // Which of the batch lie at or under each slot, at or over it, and begin at or after each turn.
    let under = &mut vec![Set::EMPTY; slots][..];
    let over = &mut vec![Set::EMPTY; slots][..];
    let begin = &mut vec![Set::EMPTY; timeline.turn.len()][..];
    let mut later = Set::EMPTY;
    for (member, tenancy) in tenancies[start..end].iter().enumerate() {
        under[tenancy.slot].flip(member);
        over[tenancy.slot].flip(member);
        begin[tenancy.first_write].flip(member);
        later.flip(member);
    }
    for (slot, lower) in layout.rests_on.iter().enumerate() {
        for &other in lower {
            under[slot] = under[slot].or(&under[other]);
        }
    }
    for (slot, lower) in layout.rests_on.iter().enumerate().rev() {
        for &other in lower {
            over[other] = over[other].or(&over[slot]);
        }
    }
    let after = &mut vec![Set::EMPTY; timeline.turn.len()][..];
    for &(first, second) in timeline.links.iter().rev() {
        after[first] = after[first].or(&after[second]).or(&begin[second]);
    }

    for (index, tenancy) in tenancies[..end].iter().enumerate() {
        if index >= start {
            later.flip(index - start);
        }
        let slot = tenancy.slot;
        let may_share = later.without(&under[slot]).without(&over[slot]);
        let mut clash = may_share;
        if let Some(uses) = &tenancy.last_uses {
            clash = Set::EMPTY;
            for &turn in uses {
                clash = clash.or(&may_share.without(&after[turn]));
            }
        }
        ensure!(
            clash.is_empty(),
            "slots {slot} and {} may be in use together, but neither rests on the other",
            tenancies[start + clash.first()].slot
        );
    }
    Ok(())
}

/// Rule 2 for `conflicts`.
fn listed(
    timeline: &Timeline,
    conflicts: &[Vec<usize>],
    slots: usize,
    tenancies: &[Tenancy],
) -> Result<(), Violation> {
    ensure!(
        conflicts.len() == slots,
        "not every slot lists its conflicts"
    );
    let lists = &mut vec![false; slots * slots][..];
    for (slot, others) in conflicts.iter().enumerate() {
        for &other in others {
            ensure!(other < slots, "slot {slot} conflicts with an unknown slot");
            lists[slot * slots + other] = true;
        }
    }
    for (index, first) in tenancies.iter().enumerate() {
        for second in &tenancies[index + 1..] {
            let (a, b) = (first.slot, second.slot);
            let is_over = |&turn: &usize| timeline.precedes(turn, second.first_write);
            ensure!(
                lists[a * slots + b] && lists[b * slots + a]
                    || first
                        .last_uses
                        .as_ref()
                        .is_some_and(|uses| uses.iter().all(is_over)),
                "slots {a} and {b} may be in use together, but do not list each other as conflicts"
            );
        }
    }
    Ok(())
}

/// Members of a batch. Its words are spelled out because a loop is slow when unoptimised.
#[derive(Clone, Copy)]
struct Set([u128; 8]);

macro_rules! each_word {
    ($i:ident => $word:expr) => {
        each_word!($i => $word; 0 1 2 3 4 5 6 7)
    };
    ($i:ident => $word:expr; $($index:literal)+) => {
        Set([$({ const $i: usize = $index; $word }),+])
    };
}

impl Set {
    const CAPACITY: usize = 1024;
    const EMPTY: Self = Self([0; 8]);

    fn flip(&mut self, member: usize) {
        self.0[member / 128] ^= 1 << (member % 128);
    }

    fn or(&self, other: &Self) -> Self {
        each_word!(I => self.0[I] | other.0[I])
    }

    fn without(&self, other: &Self) -> Self {
        each_word!(I => self.0[I] & !other.0[I])
    }

    fn is_empty(&self) -> bool {
        self.0 == Self::EMPTY.0
    }

    fn first(&self) -> usize {
        let has = |member: &usize| self.0[member / 128] >> (member % 128) & 1 == 1;
        (0..Self::CAPACITY).find(has).unwrap_or(0)
    }
}
