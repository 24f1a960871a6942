//! Bounds checks. Each stray write here stays inside an arena or its guards.

use std::panic::{AssertUnwindSafe, catch_unwind};

use dag_runtime::{Arena, dag};

/// Fills `out` with ones, and writes a zero `at` bytes from its start, as a faulty C function might.
pub fn stray(at: isize, out: &mut [u8]) {
    out.fill(1);
    poke(at, out.as_mut_ptr());
}

fn poke(at: isize, start: *const u8) {
    // SAFETY: not always, which is what these tests are about.
    unsafe {
        std::hint::black_box(start.cast_mut())
            .offset(at)
            .write_volatile(0)
    };
}

/// What `run` panics with, up to the advice.
pub fn report<T>(run: impl FnOnce() -> T) -> String {
    let panic = catch_unwind(AssertUnwindSafe(run)).err();
    let message = panic
        .expect("no check failed")
        .downcast::<String>()
        .unwrap();
    message.split(';').next().unwrap().into()
}

dag! {
    #[dag(bounds_checks)]
    graph One {
        input at: isize;
        node only: [u8; 10] = stray(at, &mut out);
        output only;
    }

    #[dag(bounds_checks)]
    graph Sliced {
        dim n = 8;
        input at: isize;
        node twice: [u8; 2 * n] = stray(at, &mut out);
        output twice;
    }
}

#[test]
fn the_guards_round_an_owned_arena_name_the_node_and_the_side() {
    let message = |place| {
        format!("node `only` of graph `One` wrote out of bounds, {place} buffer `only` (10 bytes)")
    };
    assert_eq!(One::PLAN.arena_bytes(), 10);
    for (at, place) in [
        (10, "past the end of"),
        (265, "past the end of"),
        (-1, "before the start of"),
        (-256, "before the start of"),
    ] {
        assert_eq!(report(|| *One::new().run(&at).only), message(place));
        assert_eq!(report(|| *One::boxed().run(&at).only), message(place));
    }
    let mut graph = One::new();
    report(|| *graph.run(&10).only);
    assert_eq!(graph.run(&9).only, &[1, 1, 1, 1, 1, 1, 1, 1, 1, 0]);
}

#[test]
fn a_lent_arena_may_fit_exactly_and_its_spare_bytes_are_a_guard() {
    let mut exact = Arena::<{ One::PLAN.arena_bytes() }>::new();
    assert_eq!(One::new_in(&mut exact).run(&0).only[..2], [0, 1]);
    let mut roomy = Arena::<11>::new();
    assert!(report(|| *One::new_in(&mut roomy).run(&10).only).starts_with("node `only`"));
    assert!(report(|| *One::detached().run_in(&mut roomy, &10).only).starts_with("node `only`"));
}

#[test]
fn a_slice_is_checked_at_its_true_length() {
    let mut graph = Sliced::boxed(3).unwrap();
    assert_eq!(graph.run(&5).unwrap().twice, [1, 1, 1, 1, 1, 0]);
    assert!(report(|| graph.run(&6).is_ok()).ends_with("past the end of buffer `twice` (6 bytes)"));
    assert!(report(|| graph.run(&-1).is_ok()).contains("before the start"));
    let mut exact = Arena::<6>::new();
    assert!(Sliced::new_in(&mut exact, 3).unwrap().run(&5).is_ok());
}

#[test]
fn every_byte_outside_the_buffer_is_seen_be_it_live_dead_or_padding() {
    dag! {
        #[dag(bounds_checks, coloring = false)]
        graph G {
            input to: Option<usize>;
            // Zeros, like the stray write, so only poison can show one here.
            #[zeroed]
            node dead: [u8; 21] = out[0] = 0;
            #[align(16)]
            node live: [u8; 9] = out.fill(dead[0] + 7);
            #[align(16)]
            node culprit: [u8; 5] = {
                let own = out.as_ptr().addr();
                stray(to.map_or(0, |to| to.wrapping_sub(own) as isize), &mut out);
                out[1] = live[0];
            };
            output culprit, live;
        }
    }
    let mut arena = Arena::<{ G::PLAN.arena_bytes() }>::new();
    let start = (&raw const arena).addr();
    let mut graph = G::new_in(&mut arena);
    let own = graph.run(&None).culprit.as_ptr().addr();
    assert!(G::PLAN.arena_bytes() > G::PLAN.unshared_bytes());
    for to in (start..start + G::PLAN.arena_bytes()).filter(|to| !(own..own + 5).contains(to)) {
        let message = report(|| *graph.run(&Some(to)).culprit);
        assert!(message.starts_with("node `culprit`"), "{message}");
    }
}

#[test]
fn a_row_too_many_is_seen_and_so_is_a_write_to_what_the_node_reads() {
    dag! {
        #[dag(bounds_checks)]
        graph Rows {
            input at: isize;
            node rows: [u8; 3000] = stray(at, &mut out);
            #[after(rows)]
            node other: [u8; 3000] = out.fill(2);
            node reader = if at == 1 { poke(0, other.as_ptr()) };
            output rows, other;
        }
    }
    let mut graph = Rows::new();
    let result = graph.run(&0);
    let apart = result
        .other
        .as_ptr()
        .addr()
        .wrapping_sub(result.rows.as_ptr().addr()) as isize;
    assert!(report(|| graph.run(&(apart + 1500)).rows[0]).starts_with("node `rows`"));
    assert_eq!(
        report(|| graph.run(&1).rows[0]),
        "node `reader` of graph `Rows` wrote out of bounds, to its read-only buffer `other` (3000 bytes)"
    );
}

#[test]
fn bodies_ports_children_and_failing_nodes_are_checked() {
    dag! {
        #[dag(bounds_checks, error = ())]
        graph G {
            input at: [isize; 4];
            node first: [u8; 10] = out.fill(3);
            #[in_place(first)]
            #[max_iterations(3)]
            node looped: [u8; 10] = while looped[5] < 9 {
                node step: [u8; 4] = stray(at[0], &mut out);
                { let next = out[5] + step[1]; stray(at[1], &mut out); out[5] = next }
            };
            node ports: { low: [u8; 4], high: [u8; 4] } = {
                out.low.fill(looped[5]);
                out.high.fill(0);
                let low = out.low.as_ptr();
                let high = out.high.as_ptr();
                poke(at[2], low.max(high));
            };
            node inner: { only: [u8; 10] } = graph One(&2);
            node failing: [u8; 2] = { stray(at[3], &mut out); (at[3] == 1).then_some(()).ok_or(())? };
            output ports.low as low, ports.high as high, inner.only as only, failing;
        }
    }
    let mut graph = G::new();
    let result = graph.run(&[2, 2, 0, 1]).unwrap();
    assert_eq!((result.low[1], result.only[1]), (6, 1));
    let cases = [(4, "step"), (10, "looped"), (4, "ports"), (2, "failing")];
    for (index, (to, node)) in cases.into_iter().enumerate() {
        let mut at = [2, 2, 0, 1];
        at[index] = to;
        let message = report(|| graph.run(&at).is_ok());
        assert!(
            message.starts_with(&format!("node `{node}` of graph `G`")),
            "{message}"
        );
    }
}

#[test]
fn a_child_names_its_own_node_and_its_parent_watches_around_it() {
    dag! {
        #[dag(bounds_checks, coloring = false)]
        graph Pair {
            input at: isize;
            node a: [u8; 8] = stray(at, &mut out);
            node b: [u8; 8] = out = a;
            node sum: u8 = b.iter().sum();
            output sum;
        }

        #[dag(bounds_checks)]
        graph Parent {
            input at: isize;
            node pair: { sum: move u8 } = graph Pair(&at);
            output pair.sum as sum;
        }
    }
    assert_eq!(Parent::new().run(&0).sum, 7);
    let mut nodes = [8, -1].map(|at| {
        report(|| Parent::new().run(&at).sum)
            .split(" wrote")
            .next()
            .unwrap()
            .to_owned()
    });
    nodes.sort();
    assert_eq!(
        nodes,
        ["node `a` of graph `Pair`", "node `pair` of graph `Parent`"]
    );
}

#[test]
fn the_build_decides_unless_the_graph_does() {
    dag! {
        graph ByBuild {
            input at: isize;
            node x: [u8; 4] = stray(at, &mut out);
            output x;
        }

        #[dag(bounds_checks = false)]
        graph Never {
            input at: isize;
            node x: [u8; 4] = stray(at, &mut out);
            output x;
        }
    }
    let mut arena = Arena::<8>::new();
    assert_eq!(Never::new_in(&mut arena).run(&4).x, &[1; 4]);
    let caught = catch_unwind(AssertUnwindSafe(|| *ByBuild::new_in(&mut arena).run(&4).x));
    assert_eq!(caught.is_err(), cfg!(debug_assertions));
    assert_eq!(
        (size_of::<Never>(), size_of::<ByBuild>() > 4),
        (4, cfg!(debug_assertions))
    );
}
