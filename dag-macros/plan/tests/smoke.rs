//! Random graphs get plans that the checker accepts.
use dag_plan::*;
#[test]
fn random_graphs_are_accepted() {
    let mut x = 1u64;
    let mut r = |n: usize| {
        x = x.wrapping_mul(6364136223846793005).wrapping_add(1);
        (x >> 33) as usize % n
    };
    for round in 0..500 {
        let mut g = Graph::default();
        for i in 0..if round == 499 { 3000 } else { round % 20 } {
            let mut n = Node {
                writes: vec![i],
                ..Node::default()
            };
            if i > 0 {
                n.reads = (0..r(3)).map(|_| r(i)).collect();
                n.predecessors = n.reads.clone();
                if r(3) == 0 {
                    let source = r(i);
                    n.predecessors.push(source);
                    n.in_place = Some(InPlace { source, target: i });
                }
                n.predecessors.sort();
                n.predecessors.dedup();
            }
            g.nodes.push(n);
            g.buffers.push(Buffer {
                bytes: r(9) as u64,
                align: 1,
                output: r(9) == 0,
            });
        }
        assert!(cycles(&g).is_empty());
        assert_eq!(check(&g, &plan(&g, &Options::default())), Ok(()));
    }
}
