use crate::build::{Build, Random};
use crate::property::input::Choices;
use crate::property::{figures, sound_plan};
use dag_plan::{Fit, Graph, Options, check, plan};

#[test]
fn an_empty_graph_has_an_empty_plan() {
    let plan = sound_plan(&Graph::default(), &Options::default());
    assert_eq!((figures(&plan), plan.proved_optimal), ([0; 6], true));
}

#[test]
fn sizes_and_costs_saturate() {
    let mut graph = Random(1).graph(20, 5);
    for (buffer, node) in graph.buffers.iter_mut().zip(&mut graph.nodes).step_by(2) {
        (buffer.bytes, buffer.align, node.cost) = (u64::MAX, 1 << 63, Some(u64::MAX));
    }
    let options = Options {
        max_arena: Some(1 << 40),
        max_stream_arena: Some(1 << 40),
        ..Options::default()
    };
    let plan = plan(&graph, &options);
    assert_eq!(check(&graph, &plan), Ok(()));
    assert_eq!((plan.serial.bytes, plan.fit), (u64::MAX, Fit::Impossible));
}

/// Branches that each grow to their size and shrink to a byte, declared level by level.
fn branches(sizes: &[u64]) -> Graph {
    let mut graph = Graph::default();
    let large: Vec<_> = sizes.iter().map(|&bytes| graph.add(bytes, &[])).collect();
    let small: Vec<_> = large.iter().map(|&node| graph.add(1, &[node])).collect();
    graph.add(1, &small);
    graph
}

#[test]
fn branches_run_one_at_a_time_and_otherwise_as_declared() {
    let plan = sound_plan(&branches(&[80, 70, 100, 90]), &Options::default());
    assert_eq!((plan.serial.bytes, plan.proved_optimal), (101, true));
    assert_eq!(plan.order, [2, 6, 0, 4, 1, 5, 3, 7, 8]);
}

#[test]
fn other_readers_go_before_an_in_place_node() {
    let mut graph = Graph::default();
    // The peak lies elsewhere, so that a copy would cost nothing.
    let large = graph.add(1000, &[]);
    let source = graph.add(100, &[large]);
    let target = graph.add_in_place(source);
    let reader = graph.add(1, &[source]);
    let plan = sound_plan(&graph, &Options::default());
    assert_eq!(plan.order, [large, source, reader, target]);
    assert_eq!(plan.serial.slot_of[source], plan.serial.slot_of[target]);
    // On two streams both run at once.
    assert_ne!(plan.parallel.slot_of[source], plan.parallel.slot_of[target]);
}

#[test]
fn an_in_place_node_copies_if_waiting_costs_memory() {
    let mut graph = Graph::default();
    let source = graph.add(10, &[]);
    let target = graph.add_in_place(source);
    let large = graph.add(100, &[target]);
    let output = graph.add(50, &[source]);
    graph.buffers[output].output = true;
    let plan = sound_plan(&graph, &Options::default());
    assert_eq!(
        (plan.order, plan.serial.bytes),
        (vec![source, target, large, output], 120)
    );
}

/// A chain whose buffers tile `capacity` bytes exactly, from cutting a rectangle up at random.
fn jigsaw(random: &mut Random, pieces: usize, capacity: u64) -> Graph {
    const TURNS: usize = 200;
    let mut tiles = vec![(0, TURNS, capacity)];
    while tiles.len() < pieces {
        let index = random.below(tiles.len());
        let (start, end, bytes) = tiles[index];
        if random.below(2) == 0 && end - start > 8 {
            let cut = start + 1 + random.below(end - start - 1);
            tiles[index].1 = cut;
            tiles.push((cut, end, bytes));
        } else if bytes > capacity / 16 {
            let cut = 1 + random.below(bytes as usize - 1) as u64;
            tiles[index].2 = cut;
            tiles.push((start, end, bytes - cut));
        }
    }
    let mut graph = Graph::default();
    for turn in 0..TURNS {
        graph.add(0, &Vec::from_iter(turn.checked_sub(1)));
    }
    for (start, end, bytes) in tiles {
        let buffer = graph.buffers.len();
        graph.buffers.push(dag_plan::Buffer {
            bytes,
            align: 1,
            output: false,
        });
        graph.nodes[start].writes.push(buffer);
        if end - 1 > start {
            let reader = &mut graph.nodes[end - 1];
            reader.reads.push(buffer);
            if !reader.predecessors.contains(&start) {
                reader.predecessors.push(start);
            }
        }
    }
    graph
}

#[test]
fn max_arena_finds_a_perfect_packing() {
    for seed in 0..4 {
        let graph = jigsaw(&mut Random(seed), 120, 4096);
        let plan = sound_plan(
            &graph,
            &Options {
                max_arena: Some(4096),
                ..Options::default()
            },
        );
        assert_eq!(
            (plan.serial.bytes, plan.fit, plan.proved_optimal),
            (4096, Fit::Fits, true)
        );
    }
}

#[test]
fn a_chain_needs_only_its_largest_neighbours() {
    let graph = Random(1).graph(2000, 1);
    let pairs = graph
        .buffers
        .windows(2)
        .map(|pair| pair[0].bytes + pair[1].bytes);
    assert_eq!(
        Some(sound_plan(&graph, &Options::default()).serial.bytes),
        pairs.max()
    );
}

#[test]
fn figures_ignore_declaration_order_even_when_the_budget_runs_out() {
    let random = &mut Random(1);
    let mut symmetric = Graph::default();
    for node in 0..127 {
        let children = if node < 64 {
            vec![]
        } else {
            vec![2 * (node - 64), 2 * (node - 64) + 1]
        };
        symmetric.add(64, &children);
    }
    let irregular = random.graph(200, 100);
    assert!(!plan(&irregular, &Options::default()).proved_optimal);
    for graph in [symmetric, irregular] {
        let shuffled = Choices(&random.bytes(400)).shuffled(&graph);
        let [first, second] =
            [graph, shuffled].map(|graph| figures(&sound_plan(&graph, &Options::default())));
        assert_eq!(first, second);
    }
}
