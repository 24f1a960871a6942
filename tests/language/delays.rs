//! Delays: feedback without a cycle.

use dag_runtime::dag;

#[test]
fn a_delay_has_the_last_successful_runs_value() {
    dag! {
        #[dag(error = ())]
        graph G {
            input x: u32;
            delay previous: [u32; 2] = [0, 0], then level;
            delay history: Vec<u32> = Vec::new(), then longer;
            node level: [u32; 2] = out = [previous[0] + x, previous[0]];
            node longer: Vec<u32> = [&history[..], &[x]].concat();
            // It would take `level`'s bytes, were they not kept for the delay.
            #[after(longer)]
            node seen: u32 = level[0];
            node later: [u32; 2] = out.fill(seen.checked_div(x).ok_or(())?);
            output previous, history, later;
        }
    }
    let mut graph = G::new();
    graph.run(&3).unwrap();
    graph.run(&0).unwrap_err();
    graph.run(&4).unwrap();
    let result = graph.run(&1).unwrap();
    assert_eq!(
        (result.previous, result.history, result.later),
        ([7, 3], vec![3, 4], &[8; 2])
    );
    graph.reset();
    assert_eq!(graph.run(&1).unwrap().previous, [0, 0]);
    assert!(G::PLAN.lineage("previous").eq(["x"]));
}

#[test]
fn delays_change_all_at_once() {
    dag! {
        graph G {
            input x: u8;
            delay left: u8 = 1, then right;
            delay right: u8 = 2, then left;
            delay a: u8 = 3, then b;
            delay b: u8 = 4, then c;
            delay c: u8 = 5, then a;
            delay first: u8 = 0, then x;
            delay second: u8 = 0, then first;
            delay tap: u8 = 0, then a;
            delay same: u8 = 9, then same;
            node all: [u8; 9] = [left, right, a, b, c, first, second, tap, same];
            output all;
        }
    }
    let mut graph = G::new();
    graph.run(&10);
    assert_eq!(graph.run(&20).all, [2, 1, 4, 5, 3, 10, 0, 3, 9]);
    assert_eq!(graph.run(&30).all, [1, 2, 5, 3, 4, 20, 10, 4, 9]);
}
