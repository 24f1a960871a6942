//! Branches and loops.

use dag_runtime::dag;

type Block = [u32; 8];

/// Written before it is read, so that an overlap would show.
fn plus(x: &[u32], n: u32, out: &mut [u32]) {
    out.fill(u32::MAX);
    out.iter_mut().zip(x).for_each(|(out, x)| *out = x + n);
}

fn add_to(x: &[u32], out: &mut [u32]) {
    out.iter_mut().zip(x).for_each(|(out, x)| *out += x);
}

#[test]
fn exclusive_branches_share_bytes_unless_coloring_is_off() {
    macro_rules! graph {
        ($name:ident, $coloring:literal) => {
            dag! {
                #[dag(coloring = $coloring)]
                graph $name {
                    input x: [u32; 8];
                    input mode: u8;
                    node y: [u32; 8] = match mode {
                        0 => {
                            node a: [u32; 8] = plus(&x, 1, &mut out);
                            plus(&a, 10, &mut out)
                        }
                        1 | 2 if x[0] > 0 => {
                            node a: [u32; 16] = out.fill(x[0] * 2);
                            plus(&a[8..], 20, &mut out)
                        }
                        3 => x,
                        _ => out.fill(0),
                    };
                    output y;
                }
            }
        };
    }
    graph!(Shared, true);
    graph!(Apart, false);
    for (mode, expected) in [(0, 16), (2, 30), (3, 5), (9, 0)] {
        assert_eq!(Shared::new().run(&[5; 8], &mode).y, &[expected; 8]);
        assert_eq!(Apart::new().run(&[5; 8], &mode).y, &[expected; 8]);
    }
    let plan = Shared::PLAN;
    assert_eq!(
        (
            plan.arena_bytes(),
            plan.lower_bound_bytes(),
            plan.unshared_bytes()
        ),
        (96, 96, 128)
    );
    assert_eq!(Apart::PLAN.arena_bytes(), 128);
    assert!(
        plan.nodes()
            .iter()
            .map(|node| node.name())
            .eq(["y", "a", "a"])
    );
    assert!(plan.lineage("y").eq(["x", "mode"]));
}

#[test]
fn a_conditionals_result_outlives_the_next_conditional() {
    dag! {
        graph G {
            input x: Block;
            node first: Block = if x[0] > 0 { node a: Block = plus(&x, 1, &mut out); plus(&a, 1, &mut out) } else { x };
            #[after(first)]
            node second: Block = if x[0] > 0 { node b: Block = plus(&x, 5, &mut out); plus(&b, 5, &mut out) } else { x };
            #[in_place(second)]
            node sum: Block = add_to(&first, &mut out);
            output sum;
        }
    }
    assert_eq!(G::new().run(&[1; 8]).sum, &[14; 8]);
}

#[test]
fn bodies_nest_return_values_and_keep_the_order_of_state() {
    dag! {
        #[dag(error = &'static str)]
        graph G {
            input n: i32;
            state log: Vec<&str> = Vec::new();
            node before = log.push("before");
            node text: String = if n < 0 {
                node checked: i32 = n.checked_neg().ok_or("too low")?;
                format!("minus {checked}")
            } else if n == 0 {
                String::from("zero")
            } else {
                node note = log.push("positive");
                match n % 2 {
                    0 => if half > 1 { node quarter: i32 = half / 2; format!("4 * {quarter}") } else { "two".into() }
                    _ => { log.push("odd"); "odd".into() }
                }
            };
            node effect = if n == 3 { node inner = log.push("three"); };
            node half: i32 = n / 2;
            output text, log;
        }
    }
    let mut graph = G::new();
    for (n, text) in [(-2, "minus 2"), (0, "zero"), (2, "two"), (8, "4 * 2")] {
        assert_eq!(graph.run(&n).unwrap().text, text);
    }
    assert_eq!(graph.run(&i32::MIN).unwrap_err().node(), "checked");
    graph.reset();
    assert_eq!(
        graph.run(&3).unwrap().log,
        &["before", "positive", "odd", "three"]
    );
    assert_eq!(G::PLAN.node("text").unwrap().in_degree(), 1);
}

#[test]
fn a_loop_may_run_no_pass_and_ends_at_its_limit() {
    dag! {
        graph G {
            input target: u32;
            node start: Block = out.fill(1);
            node step: Block = out.fill(2);
            #[in_place(start)]
            #[max_iterations(10)]
            node count: Block = while count[0] < target {
                // Its source lies outside the loop, so each pass must start from a new copy.
                #[in_place(step)]
                node bigger: Block = out[0] += 1;
                node _unread: Block = out.fill(99);
                add_to(&bigger, &mut out)
            };
            output count;
        }
    }
    let mut graph = G::new();
    assert_eq!(graph.run(&0).count[..2], [1, 1]);
    assert_eq!(graph.run(&8).count[..2], [10, 7]);
    assert_eq!(graph.run(&999).count[..2], [31, 21]);
    assert_eq!(G::PLAN.node("count").unwrap().in_degree(), 2);
}

#[test]
fn a_last_expression_that_names_its_loop_reads_a_copy() {
    dag! {
        graph G {
            input x: [u32; 2];
            #[in_place(x)]
            node fibonacci: [u32; 2] = while fibonacci[1] < 50 {
                out[0] = fibonacci[1];
                out[1] = fibonacci[0] + fibonacci[1];
            };
            #[zeroed]
            node n: u32 = while n * n < fibonacci[1] { n + 1 };
            output fibonacci, n;
        }
    }
    let mut graph = G::new();
    let result = graph.run(&[0, 1]);
    assert_eq!((result.fibonacci, result.n), (&[34, 55], &8));
}

#[test]
fn loops_nest_and_take_dims() {
    dag! {
        graph G {
            dim n = 4;
            input x: [u32; n];
            state passes: u32 = 0;
            #[zeroed]
            node outer: [u32; n] = while outer[0] < 20 {
                #[in_place(outer)]
                node inner: [u32; n] = while inner[0] < outer[0] + 6 {
                    node tick = passes += 1;
                    if inner[0] % 2 == 0 { node twice: [u32; n] = plus(&x, 1, &mut out); add_to(&twice, &mut out) } else { add_to(&x, &mut out) }
                };
                out.copy_from_slice(&inner)
            };
            output outer, passes;
        }
    }
    let mut graph = G::boxed(2).unwrap();
    let result = graph.run(&[2, 0]).unwrap();
    // Steps of 3 from even values and 2 from odd ones: 0, 3, 5, 7; 9, 11, 13; 15, 17, 19; 21, 23, 25.
    assert_eq!((result.outer, result.passes), (&[25, 1][..], &12));
}

#[test]
#[cfg(not(no_let_chains))]
fn a_bodys_nodes_see_what_its_pattern_binds() {
    enum Mode {
        Plus(u32, Option<u32>),
        Named { text: String },
    }
    dag! {
        graph G {
            input mode: Mode;
            node step: u32 = 1000;
            node y: Block = match &mode {
                Mode::Plus(step, more) if *step > 0 => {
                    node base: Block = out.fill(*step);
                    if let Some(more) = more && *more > 1 { node sum: u32 = more + step; plus(&base, sum, &mut out) } else { base }
                }
                Mode::Named { text } => out.fill(format!("{text}!").len() as u32),
                Mode::Plus(..) => out.fill(step),
            };
            output y;
        }
    }
    let y = |mode| G::new().run(&mode).y[0];
    let modes = [
        Mode::Plus(2, Some(3)),
        Mode::Plus(2, None),
        Mode::Named { text: "abc".into() },
        Mode::Plus(0, None),
    ];
    assert_eq!(modes.map(y), [7, 2, 4, 1000]);
}

#[test]
fn a_binding_from_a_loops_value_is_a_copy_too() {
    dag! {
        graph G {
            #[zeroed]
            node pair: [u32; 2] = while pair[0] < 3 {
                match &pair {
                    [first, _] => { node _unread: u8 = 0; out[0] += 1; out[1] = *first; }
                }
            };
            output pair;
        }
    }
    assert_eq!(G::new().run().pair, &[3, 2]);
}

#[test]
fn return_break_and_continue_work_in_a_loop() {
    dag! {
        #[dag(error = u32)]
        graph G {
            input end: u32;
            state skipped: u32 = 0;
            #[zeroed]
            #[max_iterations(100)]
            node n: u32 = while true {
                node next: u32 = n + 1;
                if next > 20 { node _unread: u8 = 0; return Err(next) } else {
                    out = next;
                    for _ in 0..2 { if next > 0 { break; } skipped += 100; }
                    match next {
                        1 => { skipped += 1; continue }
                        3 if end == 3 => return,
                        5 if end == 5 => break,
                        7 if end == 7 => return 70,
                        _ => {}
                    }
                }
            };
            output n, skipped;
        }
    }
    let run = |end| {
        G::new()
            .run(&end)
            .map(|r| (*r.n, *r.skipped))
            .map_err(|error| error.into_inner())
    };
    assert_eq!(
        [3, 5, 7, 0].map(run),
        [Ok((3, 1)), Ok((5, 1)), Ok((70, 1)), Err(21)]
    );
}

#[test]
fn last_expressions_of_every_kind_give_the_value() {
    struct Pin {
        out: u32,
    }
    dag! {
        graph Double {
            input x: u32;
            node y: u32 = x * 2;
            output y;
        }

        graph G {
            dim n = 2;
            input pin: Pin;
            input gain: Option<u32>;
            input x: [u32; n];
            node field: u32 = if pin.out > 0 { node two: u32 = 2; two * pin.out } else { 1 };
            node bound: u32 = if let Some(gain) = gain { node child: { y: move u32 } = graph Double(&gain); child.y + gain } else { 0 };
            node slice: [u32; n] = match field {
                0 => panic!("no such field"),
                1 => { node copy: [u32; n] = plus(&x, 1, &mut out); copy }
                2 => out.fill(0),
                _ => x,
            };
            output field, bound, slice;
        }
    }
    let mut graph = G::boxed(2).unwrap();
    let result = graph.run(&Pin { out: 3 }, &Some(5), &[8, 9]).unwrap();
    assert_eq!(
        (result.field, result.bound, result.slice),
        (6, 15, &[8, 9][..])
    );
    assert_eq!(
        graph.run(&Pin { out: 0 }, &None, &[8, 9]).unwrap().slice,
        [9, 10]
    );
}

#[test]
fn a_return_from_a_macro_ends_the_loop() {
    macro_rules! unless {
        ($holds:expr, $($value:expr)?) => { if !$holds { return $($value)? } };
    }
    dag! {
        graph Plain {
            #[zeroed]
            node count: u8 = while count < 9 { node one: u8 = 1; out += one; unless!(out < 3,) };
            output count;
        }

        #[dag(error = ())]
        graph Fallible {
            input most: u8;
            #[zeroed]
            node count: u8 = while count < 9 { out += 1; unless!(out < most, Ok(())); unless!(out < 5, Err(())) };
            output count;
        }
    }
    assert_eq!(Plain::new().run().count, &3);
    assert_eq!(Fallible::new().run(&4).unwrap().count, &4);
    assert!(Fallible::new().run(&6).is_err());
}
