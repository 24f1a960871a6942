//! Profiles, on a clock that only the nodes advance.

use std::cell::Cell;
use std::time::Duration;

use dag_runtime::{Clock, Timing, dag};
use serde_json::{Value, json};

thread_local! {
    static NOW: Cell<u64> = const { Cell::new(200) };
}

/// Takes this many ticks.
pub fn spend(ticks: u64) -> u8 {
    NOW.set(NOW.get() + ticks);
    1
}

/// A counter of microseconds that wraps at 256.
pub struct Narrow;

impl Clock for Narrow {
    const BITS: u32 = 8;

    fn now() -> u64 {
        NOW.get() % 256
    }

    fn ticks_per_second() -> u64 {
        1_000_000
    }
}

dag! {
    graph Inner {
        node deep: u8 = spend(7);
        output deep;
    }

    #[dag(profile = Narrow)]
    graph Work {
        input pass: bool;
        node top: u8 = spend(10);
        node quick: u8 = top * spend(if pass { 40 } else { 20 });
        #[zeroed]
        #[after(top)]
        node slow: u8 = while slow < 3 {
            node größe: u8 = spend(100);
            out += größe * spend(5)
        };
        node child: { deep: move u8 } = graph Inner();
        #[filter]
        node gate: u8 = pass.then_some(quick + slow * spend(1));
        node tail: u8 = gate + spend(50);
        output tail, child.deep as deep;
    }
}

fn two_runs() -> Work {
    let mut graph = Work::new();
    assert_eq!(
        (graph.run(&true).tail, graph.run(&false).tail),
        (Some(5), None)
    );
    graph
}

#[test]
fn loops_skips_and_children_are_counted_across_wraps() {
    let mut graph = two_runs();
    let profile = graph.profile();
    let mut counts: Vec<_> = profile
        .nodes()
        .map(|node| (node.name(), node.calls(), node.ticks()))
        .collect();
    counts.sort_unstable();
    let expected = [
        ("child", 2, 14),
        ("gate", 2, 2),
        ("größe", 6, 600),
        ("quick", 2, 60),
        ("slow", 2, 630),
        ("tail", 1, 50),
        ("top", 2, 20),
    ];
    assert_eq!((profile.runs(), &*counts), (2, &expected[..]));
    let quick = profile.node("quick").unwrap();
    assert_eq!(
        [quick.min(), quick.mean(), quick.max(), quick.total()],
        [20, 30, 40, 60].map(Duration::from_micros)
    );
    let path = profile.critical_path().map(|node| node.name());
    assert_eq!(Vec::from_iter(path), ["top", "slow", "gate", "tail"]);
}

#[test]
fn the_table_and_the_costs_show_each_node() {
    let mut graph = two_runs();
    let table = graph.profile().to_string();
    let costs = graph.profile().costs().to_string();
    for line in [
        "  node         calls       mean        min        max   share",
        "* slow             2    315.0µs    315.0µs    315.0µs   81.2%",
        "    größe          6    100.0µs    100.0µs    100.0µs   77.3%",
        "a run: all nodes 388.0µs, critical path (*) 351.0µs",
    ] {
        assert!(table.lines().any(|found| found == line), "{table}");
    }
    assert!(
        costs.contains("#[cost(315)] // slow\n#[cost(100)] // größe\n"),
        "{costs}"
    );

    graph.reset_profile();
    assert_eq!(
        (
            graph.profile().runs(),
            graph.profile().critical_path().count()
        ),
        (0, 0)
    );
    graph.run(&false);
    assert!(
        graph
            .profile()
            .costs()
            .to_string()
            .contains("#[cost(1)] // tail, which never ran\n")
    );
}

#[test]
fn the_trace_is_json_with_the_latest_run() {
    let trace: Value = serde_json::from_str(&two_runs().profile().trace().to_string()).unwrap();
    let slice = |name: &str| {
        let events = trace["traceEvents"].as_array().unwrap();
        let event = events
            .iter()
            .find(|event| event["ph"] == "X" && event["name"] == name)?;
        Some((event["ts"].as_f64()?, event["dur"].as_f64()?))
    };
    let (start, length) = slice("slow").unwrap();
    assert_eq!(
        (length, slice("größe")),
        (315.0, Some((start + 210.0, 100.0)))
    );
    assert_eq!((slice("quick").unwrap().1, slice("tail")), (20.0, None));

    let empty: Value = serde_json::from_str(&Work::new().profile().trace().to_string()).unwrap();
    assert_eq!(empty["traceEvents"][0]["args"], json!({ "name": "Work" }));
}

#[test]
fn costs_of_very_long_nodes_keep_their_proportions() {
    struct Wide;
    impl Clock for Wide {
        fn now() -> u64 {
            NOW.get()
        }
        fn ticks_per_second() -> u64 {
            1
        }
    }
    dag! {
        #[dag(profile = Wide)]
        graph G {
            node long: u8 = spend(3 * u64::from(u32::MAX));
            node short = spend(u64::from(long) * 30);
        }
    }
    let mut graph = G::new();
    graph.run();
    assert_eq!(
        graph.profile().costs().to_string(),
        "#[cost(4294967295)] // long\n#[cost(10)] // short\n"
    );
}

#[test]
fn the_host_clock_is_instant_and_a_failed_node_is_not_counted() {
    dag! {
        #[cfg_attr(test, dag(profile))]
        #[dag(error = ())]
        graph G {
            node nap = std::thread::sleep(Duration::from_millis(2));
            #[after(nap)]
            node fails = Err::<(), ()>(())?;
        }
    }
    let mut graph = G::boxed();
    assert!(graph.run().is_err());
    let nodes: Vec<Timing> = graph.profile().nodes().collect();
    assert!(nodes[0].total() >= Duration::from_millis(2));
    assert_eq!((nodes[0].calls(), nodes[1].calls()), (1, 0));
}
