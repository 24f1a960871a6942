//! Filters, which skip their descendants.

use dag_runtime::dag;

dag! {
    graph G {
        input x: i32;
        state log: Vec<&str> = Vec::new();
        delay held: i32 = -1, then double;
        delay held_pair: [i32; 2] = [-1; 2], then pair;
        #[filter] node positive: i32 = (x > 0).then_some(x);
        #[filter] node even: i32 = { out = x; x % 2 == 0 };
        node double: i32 = { log.push("double"); positive * 2 };
        node pair: [i32; 2] = out = [double, even];
        #[filter] node big: String = (pair[0] > 10).then(|| pair[0].to_string());
        #[after(even)]
        node note = log.push("even");
        // It shares a state with skipped nodes, which is no reason to skip it.
        node always: Vec<&str> = std::mem::take(&mut log);
        output even, double, pair, big, always, held, held_pair;
    }
}

#[test]
fn exactly_the_descendants_are_skipped() {
    let mut graph = G::new();
    let r = graph.run(&-2);
    assert_eq!(
        (r.even, r.double, r.pair, r.big, r.always),
        (Some(&-2), None, None, None, vec!["even"])
    );
    let r = graph.run(&3);
    assert_eq!(
        (r.even, r.double, r.pair, r.big, r.always),
        (None, Some(6), None, None, vec!["double"])
    );
    let r = graph.run(&4);
    assert_eq!((r.pair, r.big), (Some(&[8, 4]), None));
    assert_eq!(graph.run(&6).big.as_deref(), Some("12"));
}

#[test]
fn a_delay_keeps_its_value_when_its_source_is_skipped() {
    let mut graph = G::new();
    let mut held = |x| {
        let result = graph.run(&x);
        (result.held, result.held_pair)
    };
    assert_eq!(
        [held(2), held(-1), held(3), held(0)],
        [(-1, [-1; 2]), (4, [4, 2]), (4, [4, 2]), (6, [4, 2])]
    );
}
