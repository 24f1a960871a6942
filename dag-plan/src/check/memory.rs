//! The two rules that a layout must keep.

use super::set::Set;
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
    ensure!(
        layout.conflicts.as_ref().is_none_or(
            |lists| lists.len() == slots && lists.iter().flatten().all(|&other| other < slots)
        ),
        "the conflicts are not those of these slots"
    );
    let tenancies = within_slots(graph, timeline, layout)?;
    (0..tenancies.len())
        .step_by(Set::CAPACITY)
        .try_for_each(|start| between_slots(timeline, layout, &tenancies, start))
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

/// Rule 2, between a batch of tenancies from `start` on and all that began earlier.
fn between_slots(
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
        under[tenancy.slot].insert(member);
        over[tenancy.slot].insert(member);
        begin[tenancy.first_write].insert(member);
        later.insert(member);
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

    let listed = layout
        .conflicts
        .as_ref()
        .map(|lists| listed(lists, &tenancies[start..end]));

    for (index, tenancy) in tenancies[..end].iter().enumerate() {
        if index >= start {
            later.remove(index - start);
        }
        let slot = tenancy.slot;
        let mut apart = under[slot].or(&over[slot]);
        if let Some(listed) = &listed {
            apart = apart.and(&listed[slot]);
        }
        let may_share = later.without(&apart);
        let mut clash = may_share;
        if let Some(uses) = &tenancy.last_uses {
            clash = Set::EMPTY;
            for &turn in uses {
                clash = clash.or(&may_share.without(&after[turn]));
            }
        }
        ensure!(
            clash.is_empty(),
            "slots {slot} and {} may be in use together, but nothing keeps them apart",
            tenancies[start + clash.first()].slot
        );
    }
    Ok(())
}

/// For each slot, the members of `batch` that it lists as conflicts and that list it.
fn listed(conflicts: &[Vec<usize>], batch: &[Tenancy]) -> Vec<Set> {
    let member_at = &mut vec![None; conflicts.len()][..];
    let listed_by = &mut vec![Set::EMPTY; conflicts.len()][..];
    for (member, tenancy) in batch.iter().enumerate() {
        member_at[tenancy.slot] = Some(member);
        for &other in &conflicts[tenancy.slot] {
            listed_by[other].insert(member);
        }
    }
    let mutual = |(others, listed_by): (&Vec<usize>, &Set)| {
        let mut lists = Set::EMPTY;
        for &other in others {
            if let Some(member) = member_at[other] {
                lists.insert(member);
            }
        }
        lists.and(listed_by)
    };
    conflicts.iter().zip(&*listed_by).map(mutual).collect()
}
