//! What `PLAN` says.

use dag_runtime::dag;

dag! {
    #[dag(streams = 2, max_arena = 48, max_stream_arena = 48)]
    graph Diamond {
        input a: u8;
        input b: u8;
        input c: u8;
        state memory: u8 = 0;
        #[stream(0)] node top: [u8; 16] = out.fill(a);
        #[stream(0)] node left: [u8; 16] = out = top.map(|x| x + memory);
        #[stream(1)] #[after(left)] node right: [u8; 8] = out.fill(top[0]);
        #[stream(0)] node bottom: u8 = left[0] + right[0];
        #[stream(0)] #[after(bottom)] node store = memory = b;
        #[stream(0)] #[after(store)] node lone: u8 = c;
        output bottom, right, lone;
    }
}

#[test]
fn figures_are_constants() {
    const FIGURES: [usize; 7] = [
        Diamond::PLAN.depth(),
        Diamond::PLAN.max_parallelism(),
        Diamond::PLAN.streams(),
        Diamond::PLAN.waits(),
        Diamond::PLAN.unshared_bytes(),
        Diamond::PLAN.lower_bound_bytes(),
        Diamond::PLAN.node("bottom").unwrap().in_degree(),
    ];
    assert_eq!(FIGURES, [6, 1, 2, 2, 40, 40, 2]);
    assert!(!Diamond::PLAN.contains("a") && !Diamond::PLAN.contains("to"));
    assert!(
        Diamond::PLAN
            .stream(1)
            .map(|node| node.name())
            .eq(["right"])
    );
    assert_eq!(Diamond::PLAN.stream(2).count(), 0);
}

#[test]
fn independent_branches_get_streams_and_bytes_of_their_own() {
    dag! {
        graph Fork {
            node a: [u8; 100] = out.fill(1);
            node a_sum: u8 = a.iter().sum();
            node b: [u8; 100] = out.fill(2);
            node b_sum: u8 = b.iter().sum();
            node sum: u16 = u16::from(a_sum) + u16::from(b_sum);
            output sum;
        }
    }
    let plan = Fork::PLAN;
    assert_eq!(
        (plan.streams(), plan.waits(), plan.max_parallelism()),
        (2, 1, 2)
    );
    assert_eq!((plan.arena_bytes(), plan.stream_arena_bytes()), (100, 200));
    assert_eq!(Fork::new().run().sum, 300);
}

#[test]
fn lineage_follows_data_and_state_but_not_order() {
    let lineage = |output| Diamond::PLAN.lineage(output).collect::<Vec<_>>();
    assert_eq!(lineage("bottom"), ["a", "b"]);
    assert_eq!(lineage("right"), ["a"]);
    assert_eq!(lineage("lone"), ["c"]);
    assert!(lineage("unknown").is_empty());
}

#[test]
fn diagrams_tell_data_from_order() {
    let (dot, mermaid) = (
        Diamond::PLAN.dot().to_string(),
        Diamond::PLAN.mermaid().to_string(),
    );
    for line in [
        "n2 [label=\"right\"];",
        "n0 -> n2;",
        "n1 -> n2 [style=dashed];",
    ] {
        assert!(dot.contains(line), "{dot}");
    }
    for line in ["n2[\"right\"]", "n0 --> n2", "n1 -.-> n2"] {
        assert!(mermaid.contains(line), "{mermaid}");
    }
}

#[test]
fn display_lists_nodes_buffers_and_totals() {
    let text = Diamond::PLAN.to_string();
    let row = |name| {
        let rows = text
            .lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>());
        rows.filter(|row| row.iter().take(2).any(|cell| *cell == name))
            .collect::<Vec<_>>()
    };
    assert_eq!(row("right")[0], ["2", "right", "2", "1", "left"]);
    assert_eq!(
        (row("right")[1][1], &row("right")[1][4..]),
        ("8", &["2", "to", "5"][..])
    );
    assert!(
        text.contains("unshared 40, arena 40, lower bound 40"),
        "{text}"
    );
}
