use crate::build::{Build, Random};
use crate::property::sound_plan;
use dag_plan::{Graph, Options};

fn independent(costs: &[u64]) -> Graph {
    let mut graph = Graph::default();
    for &cost in costs {
        let node = graph.add(8, &[]);
        graph.nodes[node].cost = Some(cost);
    }
    graph
}

fn on(streams: usize) -> Options {
    Options {
        streams: Some(streams),
        ..Options::default()
    }
}

#[test]
fn the_makespan_beats_list_scheduling() {
    // Longest first takes 11.
    assert_eq!(
        sound_plan(&independent(&[5, 5, 4, 4, 3, 3, 3]), &on(3)).makespan,
        9
    );
}

#[test]
fn by_default_only_streams_that_help_are_used() {
    let streams = |costs: &[u64]| sound_plan(&independent(costs), &Options::default()).streams;
    assert_eq!(streams(&[9, 3, 3, 3]), [0, 1, 1, 1]);
    assert_eq!(streams(&[1; 8]).iter().max(), Some(&3));
}

#[test]
fn a_fixed_stream_may_lie_beyond_the_default() {
    let mut graph = independent(&[1, 1]);
    graph.nodes[0].stream = Some(63);
    let plan = dag_plan::plan(&graph, &Options::default());
    assert_eq!(dag_plan::check(&graph, &plan), Ok(()));
    assert_eq!(plan.streams, [63, 0]);
}

/// A source, `count` chains of `length` from it, and a sink.
fn chains(count: usize, length: usize) -> Graph {
    let mut graph = Graph::default();
    let source = graph.add(1, &[]);
    let ends: Vec<_> = (0..count)
        .map(|_| (0..length).fold(source, |last, _| graph.add(100, &[last])))
        .collect();
    graph.add(1, &ends);
    graph
}

#[test]
fn each_chain_keeps_to_one_stream_and_reuses_its_bytes() {
    let plan = sound_plan(&chains(4, 50), &on(4));
    assert_eq!((plan.makespan, plan.waits.len()), (52, 6));
    assert!(plan.parallel.bytes <= 802);
}

#[test]
fn max_stream_arena_trades_time_for_bytes() {
    let graph = Random(2).graph(60, 12);
    let free = sound_plan(&graph, &on(4));
    let least = free.serial.bytes;
    let most = free.parallel.bytes;
    let makespans = [most, least.midpoint(most), least].map(|limit| {
        let plan = sound_plan(
            &graph,
            &Options {
                max_stream_arena: Some(limit),
                ..on(4)
            },
        );
        assert!(plan.parallel.bytes <= limit);
        plan.makespan
    });
    assert!(makespans.is_sorted() && makespans[0] == free.makespan && makespans[0] < makespans[2]);
    // Even the serial size leaves some room to overlap.
    assert!(makespans[2] < 60);
}

#[test]
fn each_stream_takes_its_own_part_of_a_tree() {
    let mut graph = Graph::default();
    let mut row: Vec<_> = (0..256).map(|_| graph.add(64, &[])).collect();
    while row.len() > 1 {
        row = row.chunks(2).map(|pair| graph.add(64, pair)).collect();
    }
    let plan = sound_plan(&graph, &on(4));
    assert_eq!((plan.serial.bytes, plan.makespan), (640, 129));
    assert!(plan.waits.len() < 64 && plan.parallel.bytes <= 5 * 640);
}
