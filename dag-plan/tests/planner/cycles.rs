use crate::build::Random;
use crate::property::reached;
use dag_plan::{Graph, Node, cycles};

fn graph(predecessors: impl IntoIterator<Item = Vec<usize>>) -> Graph {
    let node = |predecessors| Node {
        predecessors,
        ..Node::default()
    };
    Graph {
        nodes: predecessors.into_iter().map(node).collect(),
        buffers: Vec::new(),
    }
}

#[test]
fn a_cycle_takes_the_short_way_round() {
    assert_eq!(
        cycles(&graph([vec![3], vec![0], vec![1], vec![2, 0]])),
        [[0, 3]]
    );
}

#[test]
fn a_ring_of_100_000_is_one_cycle() {
    let ring = graph((0..100_000).map(|node| vec![(node + 99_999) % 100_000]));
    assert_eq!(cycles(&ring), [Vec::from_iter(0..100_000)]);
}

#[test]
fn each_component_gives_one_cycle_from_its_lowest_node() {
    let random = &mut Random(1);
    for _ in 0..500 {
        let edges: Vec<Vec<_>> = (0..10)
            .map(|_| (0..10).filter(|_| random.below(8) == 0).collect())
            .collect();
        let ancestors: Vec<_> = edges
            .iter()
            .map(|before| reached(&edges, before.clone()))
            .collect();
        let is_lowest = |&node: &usize| {
            (0..10).find(|&other| ancestors[node][other] && ancestors[other][node]) == Some(node)
        };
        let found = cycles(&graph(edges.clone()));
        assert!(
            found
                .iter()
                .map(|cycle| cycle[0])
                .eq((0..10).filter(is_lowest))
        );
        for cycle in found {
            let next = cycle.iter().cycle().skip(1);
            assert!(
                cycle
                    .iter()
                    .zip(next)
                    .all(|(node, &next)| edges[next].contains(node))
            );
        }
    }
}
