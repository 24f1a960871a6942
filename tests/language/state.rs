//! State: what lasts across runs, and the order that sharing it fixes.

use std::fmt::Write;

use dag_runtime::dag;

#[test]
fn state_lasts_until_reset_and_parameters_outlast_that() {
    dag! {
        graph G {
            input x: u32;
            state total: u32 = 100;
            state log: Vec<u32>;
            node sum: u32 = { total += x; total };
            node record = log.push(sum);
            output log;
        }
    }
    let mut graph = G::new(vec![0]);
    graph.run(&1);
    graph.run(&2);
    graph.reset();
    assert_eq!(graph.run(&5).log, &[0, 101, 103, 105]);
}

#[test]
fn writers_keep_declaration_order_and_readers_do_not() {
    dag! {
        #[dag(max_in_degree = 0)]
        graph G {
            state n: u32 = 1;
            node before: u32 = n;
            node also_before: u32 = n * 2;
            node write = n += 10;
            node after: u32 = n;
            output before, also_before, after;
        }
    }
    let result = G::new().run();
    assert_eq!(
        (result.before, result.also_before, result.after),
        (1, 2, 11)
    );
    let level = |name| G::PLAN.node(name).unwrap().level();
    assert_eq!(
        ["before", "also_before", "write", "after"].map(level),
        [0, 0, 1, 2]
    );
    assert!(G::PLAN.nodes().iter().all(|node| node.in_degree() == 0));
}

#[test]
fn every_way_to_write_a_state_counts() {
    struct Parts {
        list: [u8; 2],
        maybe: Option<u8>,
        boxed: Box<u8>,
        text: String,
        next: Box<dyn FnMut() -> u8>,
    }
    dag! {
        #[dag(const_new = false)]
        graph G {
            state s: Parts = Parts {
                list: [1, 2],
                maybe: Some(3),
                boxed: Box::new(4),
                text: String::new(),
                next: { let mut n = 0; Box::new(move || { n += 1; n }) },
            };
            node method = s.list.reverse();
            node borrow = <[u8]>::fill(&mut s.list[..1], 9);
            node apart = (s.list[1], _) = (8, 0);
            node pattern = if let Some(ref mut n) = s.maybe { *n += 1 };
            node through = *s.boxed += 1;
            node call: u8 = (s.next)();
            node formatted = write!(s.text, "{call}").unwrap();
            output s;
        }
    }
    let mut graph = G::new();
    let s = graph.run().s;
    assert_eq!(
        (s.list, s.maybe, *s.boxed, &*s.text),
        ([9, 8], Some(4), 5, "1")
    );
    assert_eq!(G::PLAN.depth(), 7);
}

#[test]
fn after_orders_side_effects() {
    dag! {
        graph G {
            input log: std::cell::RefCell<String>;
            #[after(b, a)] node c = log.borrow_mut().push('c');
            #[after(a)] node b = log.borrow_mut().push('b');
            node a = log.borrow_mut().push('a');
        }
    }
    let log = Default::default();
    G::new().run(&log);
    assert_eq!(log.take(), "abc");
    assert_eq!(G::PLAN.node("c").unwrap().in_degree(), 2);
}

#[test]
fn release_gives_the_parameters_back() {
    dag! {
        #[dag(run_on(threads, steps))]
        graph Log {
            state count: u8 = 0;
            state lines: Vec<u8>;
            node write = { count += 1; lines.push(count) };
        }

        graph Both {
            state log: graph Log;
            state name: String;
            node inner = graph log();
            node mark = name.push('!');
        }
    }
    let mut both = Both::boxed(Log::detached(vec![9]), "a".into());
    both.run();
    let (log, name) = both.release();
    assert_eq!((log.release(), &*name), (vec![9, 1], "a!"));

    let mut threaded = Log::threaded(Vec::new());
    threaded.run();
    assert_eq!(threaded.release(), [1]);
    let mut arena = dag_runtime::Arena::<0>::new();
    assert_eq!(Log::stepped(&mut arena, vec![2]).release(), [2]);
}

#[test]
fn an_initial_value_may_name_a_parameter_which_reset_reads_again() {
    struct Config {
        rate: u32,
    }
    fn rate(x: u32) -> u32 {
        x + 1
    }
    dag! {
        #[dag(const_new = false)]
        graph G {
            dim n = 2;
            state step: u32 = rate(rate) * n as u32;
            state rate: u32;
            state name: String;
            state label: String = format!("{name} at {}", Config { rate }.rate);
            state hidden: u32 = [7].map(|rate| rate)[0];
            delay previous: usize = name.len(), then length;
            node length: usize = { label.push('!'); rate += 10; label.len() };
            node seen: String = format!("{step} {hidden} {previous} {length}");
            output seen, label;
        }
    }
    let mut graph = G::boxed(3, 4, "hum".into()).unwrap();
    let result = graph.run().unwrap();
    assert_eq!((&*result.seen, &**result.label), ("15 7 3 9", "hum at 4!"));
    graph.reset();
    assert_eq!(graph.run().unwrap().seen, "45 7 3 10");
}

#[test]
fn such_a_constructor_is_still_const() {
    dag! {
        graph G {
            state gain: u32;
            state taps: [u32; 2] = [gain, gain * 2];
            output taps;
        }
    }
    let mut constant = const { G::new(3) };
    assert_eq!(constant.run().taps, &[3, 6]);
}
