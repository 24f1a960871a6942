//! Child graphs.

use dag_runtime::dag;

mod library {
    dag_runtime::dag! {
        pub graph Accumulate {
            input x: [u32; 4];
            state total: u32 = 0;
            node wide: [u32; 100] = { total += x[0]; out.fill(total) };
            node narrow: [u32; 4] = if wide[99] > 5 { node _inner = std::hint::spin_loop(); out.fill(wide[0] * 10) } else { out.fill(wide[0]) };
            node text: String = narrow[0].to_string();
            output narrow, text, total;
        }

        #[dag(error = u8)]
        pub graph Divide {
            input x: u32;
            state by: u32;
            state calls: u32 = 0;
            #[external]
            node quotient: u32 = { calls += 1; out = x.checked_div(by).ok_or(7)? };
            output calls;
        }
    }
}

use library::Divide;

dag! {
    graph Twice {
        input x: [u32; 4];
        node first: { narrow: [u32; 4] } = graph library::Accumulate(&x);
        node second: { total: u32, text: move String } = graph library::Accumulate(&first.narrow);
        output second.total, second.text;
    }

    #[dag(error = u32)]
    graph Middle {
        input x: u32;
        state halve: graph Divide = Divide(2);
        state given: graph Divide;
        node half: { quotient: u32 } = graph halve(&x, &mut out.quotient)?;
        node part: { quotient: u32, calls: u32 } = graph given(&half.quotient, &mut out.quotient)?;
        output part.quotient, part.calls;
    }

    #[dag(error = u64)]
    graph Outer {
        input x: u32;
        state middle: graph Middle = Middle(Divide::detached(0));
        node first: u32 = x;
        node maybe: u32 = if first > 0 { node run: { quotient: u32 } = graph middle(&x)?; run.quotient } else { 0 };
        node last: u32 = maybe;
        output last;
    }
}

#[test]
fn each_use_has_its_own_state_and_they_share_their_scratch() {
    let mut graph = Twice::new();
    graph.run(&[2; 4]);
    let result = graph.run(&[2; 4]);
    assert_eq!((result.total, &*result.text), (&6, "60"));
    graph.reset();
    assert_eq!(graph.run(&[1; 4]).total, &1);
    assert_eq!(
        Twice::PLAN.arena_bytes(),
        library::Accumulate::PLAN.arena_bytes() + 16 + 4
    );
}

#[test]
fn a_child_takes_parameters_and_fills_ports_as_its_externals() {
    let mut graph = Middle::new(Divide::detached(5));
    assert_eq!(graph.run(&100).unwrap().quotient, &10);
    graph.reset();
    assert_eq!(
        graph.run(&100).unwrap().calls,
        &2,
        "a parameter is not reset"
    );
}

#[test]
fn errors_and_plan_entries_carry_the_path() {
    let mut graph = Outer::new();
    assert_eq!(graph.run(&0).unwrap().last, 0);
    let error = graph.run(&8).unwrap_err();
    assert_eq!((error.node(), error.into_inner()), ("run.part.quotient", 7));

    let plan = Outer::PLAN;
    let names: Vec<_> = plan.nodes().iter().map(|node| node.name()).collect();
    assert_eq!(
        names,
        [
            "first",
            "maybe",
            "run",
            "run.half",
            "run.half.quotient",
            "run.part",
            "run.part.quotient",
            "last"
        ]
    );
    assert!(
        plan.nodes()
            .iter()
            .enumerate()
            .all(|(id, node)| node.id() == id)
    );
    assert!(plan.node("run.part").unwrap().predecessors().eq([3]));
    assert!(plan.node("last").unwrap().predecessors().eq([1]));
    assert_eq!(plan.stream(0).count(), 8);
}
