//! Moving nodes into a child changes no result.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Waker};

use dag_runtime::{Arena, dag};
use dag_tests::clock::{after, block_on};

/// Fails for 13, and panics for 14.
fn check(x: u32) -> Result<(), ()> {
    assert_ne!(x, 14, "as the test asks");
    if x == 13 { Err(()) } else { Ok(()) }
}

/// Declares a graph with a delay of every kind, and `$more`.
macro_rules! history {
    ($name:ident, $x:ident, $text:ident, [$($options:tt)*], $($more:tt)*) => {
        dag! {
            #[dag($($options)*)]
            graph $name {
                input $x: u32;
                state calls: u32 = 0;
                delay first: u32 = 0, then $x;
                delay second: u32 = 0, then first;
                delay copied: [u32; 32] = [0; 32], then wide;
                delay moved: Vec<u32> = Vec::new(), then longer;
                delay cloned: String = String::new(), then $text;
                delay odd: u32 = 0, then only_odd;
                delay a: u8 = 1, then b;
                delay b: u8 = 2, then c;
                delay c: u8 = 3, then a;
                node wide: [u32; 32] = out.fill(copied[31] + $x);
                node longer: Vec<u32> = [&moved[..], &[$x]].concat();
                #[filter]
                node only_odd: u32 = ($x % 2 == 1).then_some($x);
                node count: u32 = { calls += 1; calls };
                node $text: String =
                    format!("{:?}", (count, first, second, wide[0], &moved, cloned.len(), odd, a, b, c));
                $($more)*
                output $text;
            }
        }
    };
}

history!(History, x, text, [],);
history!(Flat, x, text, [error = ()], #[after(text)] node checked = check(x)?;);

dag! {
    graph Middle {
        input x: u32;
        node inner: { text: move String } = graph History(&x);
        output inner.text;
    }

    #[dag(error = (), run_on(threads, steps))]
    graph Nested {
        input x: u32;
        #[stream(1)]
        node middle: { text: move String } = graph Middle(&x);
        #[after(middle)]
        node checked = check(x)?;
        output middle.text;
    }

    #[dag(error = ())]
    async graph Waiting {
        input x: u32;
        node middle: { text: move String } = graph Middle(&x);
        #[after(middle)]
        node checked = check(after(1, x).await)?;
        output middle.text;
    }
}

/// What `run` gives for inputs of which some fail and some panic.
fn results(mut run: impl FnMut(u32) -> Option<String>) -> Vec<Option<String>> {
    let inputs = [13, 1, 2, 13, 3, 14, 13, 13, 4, 14, 5, 6];
    let run = |x| catch_unwind(AssertUnwindSafe(|| run(x))).ok().flatten();
    inputs.map(run).to_vec()
}

#[test]
fn a_childs_delays_wait_for_the_outermost_graphs_success() {
    let mut flat = Flat::new();
    let expected = results(|x| Some(flat.run(&x).ok()?.text));
    assert_eq!(
        expected[4].as_deref(),
        Some("(5, 2, 1, 6, [1, 2], 33, 1, 3, 1, 2)")
    );

    let mut serial = Nested::boxed();
    let mut threads = Nested::threaded();
    assert_eq!(results(|x| Some(serial.run(&x).ok()?.text)), expected);
    assert_eq!(results(|x| Some(threads.run(&x).ok()?.text)), expected);

    let mut waiting = Waiting::new();
    let run = |x| Some(block_on(waiting.run(&x)).ok()?.text);
    assert_eq!(results(run), expected);

    let mut arena = Arena::<256>::new();
    let mut steps = Nested::stepped(&mut arena);
    let run = |x| {
        steps.start().unwrap();
        while let Some(node) = steps.ready().next() {
            steps.step(node, &x).ok()?;
        }
        Some(steps.finish(&x).unwrap().text)
    };
    assert_eq!(results(run), expected);
}

#[test]
fn a_run_that_is_given_up_leaves_them_too() {
    let mut flat = Flat::new();
    flat.run(&13).unwrap_err();
    let expected = flat.run(&1).unwrap().text;

    let mut waiting = Waiting::new();
    let cancelled = pin!(waiting.run(&7)).poll(&mut Context::from_waker(Waker::noop()));
    assert!(cancelled.is_pending());
    assert_eq!(block_on(waiting.run(&1)).unwrap().text, expected);

    let mut arena = Arena::<256>::new();
    let mut steps = Nested::stepped(&mut arena);
    steps.start().unwrap();
    steps.step(Nested::nodes().middle, &7).unwrap();
    steps.abort();
    steps.start().unwrap();
    while let Some(node) = steps.ready().next() {
        steps.step(node, &1).unwrap();
    }
    assert_eq!(steps.finish(&1).unwrap().text, expected);
}

#[test]
fn a_child_in_a_loop_advances_each_pass_and_all_passes_are_taken_back() {
    dag! {
        graph Ring {
            input token: Rc<()>;
            delay kept: Option<Rc<()>> = None, then held;
            delay a: u32 = 1, then b;
            delay b: u32 = 2, then c;
            delay c: u32 = 3, then a;
            delay passes: u32 = 0, then next;
            node held: Option<Rc<()>> = Some(token.clone());
            node next: u32 = passes + 1;
            node seen: u32 = 100 * passes + 10 * a + u32::from(kept.is_some());
            output seen;
        }

        #[dag(error = ())]
        graph Passes {
            input token: Rc<()>;
            input x: u32;
            #[zeroed]
            #[max_iterations(4)]
            node last: u32 = while true {
                node ring: { seen: move u32 } = graph Ring(&token);
                out = ring.seen
            };
            #[after(last)]
            node checked = check(x)?;
            output last;
        }
    }
    let mut graph = Passes::new();
    let token = Rc::new(());
    graph.run(&token, &13).unwrap_err();
    assert_eq!(Rc::strong_count(&token), 1);
    assert_eq!(graph.run(&token, &0).unwrap().last, &311);
    graph.run(&token, &13).unwrap_err();
    assert_eq!(graph.run(&token, &0).unwrap().last, &721);
    assert_eq!(Rc::strong_count(&token), 2);
}

#[test]
fn a_delay_whose_clone_panics_drops_each_value_once() {
    struct Fragile(Rc<Cell<bool>>);
    impl Clone for Fragile {
        fn clone(&self) -> Self {
            assert!(!self.0.get(), "as the test asks");
            Self(self.0.clone())
        }
    }
    dag! {
        graph Keep {
            input x: Option<Fragile>;
            delay kept: Option<Fragile> = None, then x;
            node had: bool = kept.is_some();
            output had;
        }

        graph Parent {
            input x: Option<Fragile>;
            node keep: { had: move bool } = graph Keep(&x);
            output keep.had;
        }
    }
    let mut graph = Parent::new();
    let breaks = Rc::new(Cell::new(true));
    let x = Some(Fragile(breaks.clone()));
    catch_unwind(AssertUnwindSafe(|| graph.run(&x).had)).unwrap_err();
    breaks.set(false);
    assert_eq!([graph.run(&x).had, graph.run(&x).had], [false, true]);
    drop((graph, x));
    assert_eq!(Rc::strong_count(&breaks), 1);
}

#[test]
fn reset_restores_a_childs_arguments_at_any_depth() {
    dag! {
        graph Count {
            state total: u32;
            node next: u32 = { total += 1; total };
            output next;
        }

        graph Pair {
            state start: u32;
            state given: graph Count;
            state own: graph Count = Count(start * 2);
            node a: { next: move u32 } = graph given();
            node b: { next: move u32 } = graph own();
            node both: (u32, u32) = (a.next, b.next);
            output both;
        }

        graph Fixed {
            state pair: graph Pair = Pair(10, Count::detached(100));
            node run: { both: move (u32, u32) } = graph pair();
            output run.both;
        }

        #[dag(run_on(threads))]
        graph Outer {
            node run: { both: move (u32, u32) } = graph Fixed();
            output run.both;
        }
    }
    macro_rules! check {
        ($($graph:expr),*) => {$(
            let mut graph = $graph;
            assert_eq!([graph.run().both, graph.run().both], [(101, 21), (102, 22)]);
            graph.reset();
            assert_eq!(graph.run().both, (101, 21));
        )*};
    }
    check!(
        Fixed::new(),
        Outer::new(),
        Outer::boxed(),
        Outer::threaded()
    );
}

#[test]
fn a_forgotten_run_advances_no_delay_of_a_child() {
    use std::task::{Context, Waker};

    dag! {
        graph Lag {
            input x: u8;
            delay last: u8 = 0, then x;
            output last;
        }

        async graph Stalls {
            input x: u8;
            node lag: { last: move u8 } = graph Lag(&x);
            #[after(lag)] node stall = if x == 3 { std::future::pending::<()>().await };
            output lag.last;
        }
    }
    let mut graph = Stalls::new();
    dag_tests::clock::block_on(graph.run(&1));
    let mut run = Box::pin(graph.run(&3));
    let context = &mut Context::from_waker(Waker::noop());
    assert!(run.as_mut().poll(context).is_pending());
    std::mem::forget(run);
    assert_eq!(dag_tests::clock::block_on(graph.run(&2)).last, 1);
}
