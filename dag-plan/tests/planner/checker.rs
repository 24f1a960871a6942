//! The checker must reject a damaged plan exactly when a naive reference checker does.

use crate::build::{Build, Random};
use crate::property::input::{Choices, inputs};
use crate::property::{direct_orderings, reached};
use dag_plan::{Graph, Layout, Options, Plan, Wait, check, plan};

/// `before` gives the nodes that each node directly follows.
fn is_safe(graph: &Graph, before: &[Vec<usize>], layout: &Layout) -> bool {
    let closure = |edges: &[Vec<usize>]| -> Vec<_> {
        edges
            .iter()
            .map(|from| reached(edges, from.clone()))
            .collect()
    };
    let follows = closure(before);
    let above = closure(&layout.rests_on);
    let nodes = || graph.nodes.iter().enumerate();
    let writer = |buffer| {
        nodes()
            .position(|(_, node)| node.writes.contains(&buffer))
            .unwrap()
    };
    let dies_before = |old: usize, new: usize| {
        let takes = |node: &dag_plan::Node| {
            layout.slot_of[old] == layout.slot_of[new]
                && !node.reads.contains(&old)
                && node
                    .in_place
                    .is_some_and(|p| (p.source, p.target) == (old, new))
        };
        let mut users = nodes()
            .filter(|(_, node)| node.writes.contains(&old) || inputs(node).any(|b| b == old));
        !graph.buffers[old].output
            && users.all(|(index, node)| follows[writer(new)][index] || takes(node))
    };
    let apart = |a: usize, b: usize| {
        (above[a][b] || above[b][a])
            && layout
                .conflicts
                .as_ref()
                .is_none_or(|lists| lists[a].contains(&b) && lists[b].contains(&a))
    };
    let buffers = || 0..graph.buffers.len();
    let starts_slot = |&buffer: &usize| {
        let in_place = graph.nodes[writer(buffer)].in_place;
        !in_place.is_some_and(|p| {
            p.target == buffer && layout.slot_of[p.source] == layout.slot_of[buffer]
        })
    };
    let mut starts: Vec<_> = buffers()
        .filter(starts_slot)
        .map(|buffer| layout.slot_of[buffer])
        .collect();
    starts.sort_unstable();
    nodes().all(|(index, node)| node.predecessors.iter().all(|&other| follows[index][other]))
        && starts.is_sorted_by(|a, b| a < b)
        && buffers().all(|a| {
            (0..a).all(|b| {
                apart(layout.slot_of[a], layout.slot_of[b])
                    || dies_before(a, b)
                    || dies_before(b, a)
            })
        })
}

fn judge(graph: &Graph, plan: &Plan) -> bool {
    let mut in_order = vec![Vec::new(); graph.nodes.len()];
    plan.order
        .windows(2)
        .for_each(|pair| in_order[pair[1]].push(pair[0]));
    let turn = |node| plan.stream_order.iter().position(|&other| other == node);
    let is_sound =
        |&Wait { node, on }: &Wait| turn(on) < turn(node) && plan.streams[on] != plan.streams[node];
    graph
        .nodes
        .iter()
        .zip(&plan.streams)
        .all(|(node, &stream)| node.stream.is_none_or(|fixed| fixed == stream))
        && plan.waits.iter().all(is_sound)
        && is_safe(graph, &in_order, &plan.serial)
        && is_safe(graph, &direct_orderings(plan), &plan.parallel)
}

fn drop_one<T>(list: &mut Vec<T>, random: &mut Random) {
    if !list.is_empty() {
        list.remove(random.below(list.len()));
    }
}

const MUTATIONS: usize = 10;

fn mutate(plan: &mut Plan, kind: usize, random: &mut Random) {
    let node = random.below(plan.order.len());
    let other = random.below(plan.order.len());
    let layout = if kind % 2 == 0 {
        &mut plan.serial
    } else {
        &mut plan.parallel
    };
    let slot = random.below(layout.rests_on.len());
    let buffer = random.below(layout.slot_of.len());
    match kind {
        0 | 1 => drop_one(&mut layout.rests_on[slot], random),
        2 | 3 => drop_one(&mut layout.conflicts.as_mut().unwrap()[slot], random),
        4 | 5 => layout.slot_of[buffer] = slot,
        6 => plan.order.swap(node, other),
        7 => plan.stream_order.swap(node, other),
        8 => plan.streams[node] = random.below(3),
        _ => drop_one(&mut plan.waits, random),
    }
}

#[test]
fn damaged_plans_are_rejected() {
    let random = &mut Random(1);
    let mut rejected = [0; MUTATIONS];
    for _ in 0..200 {
        let (graph, options) = Choices(&random.bytes(200)).graph(9, 10);
        let plan = plan(&graph, &options);
        for kind in (0..3 * MUTATIONS)
            .map(|round| round % MUTATIONS)
            .filter(|_| !graph.buffers.is_empty())
        {
            let mut damaged = plan.clone();
            mutate(&mut damaged, kind, random);
            let verdict = check(&graph, &damaged);
            assert_eq!(
                verdict.is_ok(),
                judge(&graph, &damaged),
                "{verdict:?}\n{graph:?}\n{damaged:?}"
            );
            rejected[kind] += usize::from(verdict.is_err());
        }
    }
    assert!(rejected.iter().all(|&count| count > 100), "{rejected:?}");
}

#[test]
fn malformed_plans_are_rejected_without_a_panic() {
    let graph = Random(1).graph(12, 4);
    let damages: [fn(&mut Plan); 12] = [
        |plan| plan.levels[5] += 1,
        |plan| plan.levels.clear(),
        |plan| plan.order[3] = plan.order[4],
        |plan| plan.order[3] = 99,
        |plan| plan.stream_order.truncate(11),
        |plan| plan.streams[0] = usize::MAX,
        |plan| plan.waits.push(Wait { node: 99, on: 0 }),
        |plan| plan.serial.slot_of[0] = 99,
        |plan| plan.serial.slot_of.clear(),
        |plan| plan.serial.rests_on[2].push(2),
        |plan| plan.serial.conflicts = Some(Vec::new()),
        |plan| plan.parallel.conflicts.as_mut().unwrap()[0].push(99),
    ];
    for (index, damage) in damages.into_iter().enumerate() {
        let mut plan = plan(&graph, &Options::default());
        damage(&mut plan);
        assert!(check(&graph, &plan).is_err(), "damage {index}");
    }
}

#[test]
fn an_empty_buffer_needs_its_place_too() {
    let mut graph = Graph::default();
    let empty = graph.add(0, &[]);
    graph.add(8, &[empty]);
    let mut plan = plan(&graph, &Options::default());
    plan.serial.rests_on[1].clear();
    assert_eq!(
        check(&graph, &plan).unwrap_err().to_string(),
        "in the serial plan, slots 0 and 1 may be in use together, but nothing keeps them apart"
    );
}

#[test]
fn a_clash_is_found_between_slots_written_far_apart() {
    let mut graph = Graph::default();
    let mut last = graph.add(8, &[]);
    for _ in 0..3000 {
        last = graph.add(8, &[last]);
    }
    let plan = plan(&graph, &Options::default());
    assert_eq!(check(&graph, &plan), Ok(()));
    // The plan stays the same, but the last node now needs the first buffer.
    graph.nodes[last].reads.push(0);
    assert!(check(&graph, &plan).is_err());
}
