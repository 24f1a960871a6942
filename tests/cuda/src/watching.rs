//! Bounds checks, profiles and logging on a device.

use dag_runtime::cuda::{self, ErrorKind, Kernel, Launch, Mode};
use dag_runtime::dag;
use dag_runtime::ops::{copy, fill};
use dag_tests::logged;
use log::LevelFilter;

use crate::ops::*;
use crate::{each_setting, with_device, with_simulator};

const STRAY: Kernel = Kernel::source(
    "stray",
    r#"extern "C" __global__ void stray(int at, int* out, size_t n) {
        for (size_t i = 0; i < n; i++) out[i] = 1;
        out[at] = 0;
    }"#,
);

/// Fills `out` with ones, and writes a zero at `at`, which its twin does not check.
fn stray(at: i32, out: &mut [i32]) {
    out.fill(1);
    out[at as usize] = 0;
}

cuda::op! {
    // SAFETY: only for an index in `out`, which is what these tests are about.
    unsafe twin fn stray(cuda, at: i32, out: &mut [i32]) {
        cuda.launch(STRAY, Launch::new([1; 3], [1; 3]), (at, out, out.len()))
    }
}

dag! {
    #[dag(run_on(cpu, cuda), bounds_checks = false)]
    graph Inner {
        input at: i32;
        node deep: [i32; 3] = stray(at, &mut out);
        output deep;
    }

    #[dag(run_on(cuda), bounds_checks, streams = 2)]
    graph Faulty {
        dim n = 64;
        input a: i32;
        input b: i32;
        input c: i32;
        input go: bool;
        node left: [i32; n] = stray(a, &mut out);
        #[align(1024)]
        #[in_place(left)]
        #[max_iterations(2)]
        node looped: [i32; n] = while go {
            node step: [i32; n] = stray(b, &mut out);
            add_to(&step, &mut out)
        };
        node child: { deep: [i32; 3] } = graph Inner(&c);
        output looped, child.deep as deep;
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_stray_write_names_its_node_and_the_graph_runs_again() {
    each_setting(|context, options| {
        let mut graph = Faulty::cuda_with(context, options, 3).unwrap();
        for ([a, b, c], node, place) in [
            (
                [3, 0, 0],
                "left",
                "past the end of buffer `left` (12 bytes)",
            ),
            ([66, 0, 0], "left", "past the end"),
            ([-1, 0, 0], "left", "before the start"),
            ([0, -64, 0], "step", "before the start of buffer `step`"),
            ([0, 0, 3], "child.deep", "past the end of buffer `deep`"),
        ] {
            let error = graph.run(&a, &b, &c, &true).unwrap_err();
            assert_eq!(
                (error.kind(), error.node()),
                (ErrorKind::OutOfBounds, Some(node))
            );
            assert!(error.to_string().contains(place), "{error}");
            let result = graph.run(&0, &1, &2, &true).unwrap();
            assert_eq!(result.looped, [2, 1, 3]);
            assert_eq!(result.deep, Inner::new().run(&2).deep);
        }
    });
}

dag! {
    #[dag(run_on(cuda), profile, streams = 2)]
    graph Timed {
        input x: [i32; 8];
        input loud: bool;
        node top: [i32; 8] = scale(&x, 2, &mut out);
        node picked: [i32; 8] = if loud {
            node inner: [i32; 8] = scale(&top, 3, &mut out);
            scale(&inner, 1, &mut out)
        } else {
            scale(&top, 1, &mut out)
        };
node total: i32 = sum(&top);
        #[filter]
        node gate: i32 = positive(total);
        node gated: [i32; 8] = scale(&picked, gate, &mut out);
        output gated;
    }

    #[dag(run_on(cuda))]
    graph Parent {
        input x: [i32; 8];
        input loud: bool;
        node child: { y: [i32; 8] } = graph Choice(&x, &loud);
        output child.y as y;
    }

    #[dag(run_on(cuda))]
    graph Choice {
        input x: [i32; 8];
        input loud: bool;
        node y: [i32; 8] = if loud { fill(2, &mut out) } else { copy(&x, &mut out) };
        output y;
    }

    #[dag(run_on(cuda))]
    graph Prefix {
        input x: [i32; 8];
        input len: usize;
        #[zeroed]
        node y: [i32; 8] = scale(&x[..len], 2, &mut out[..len]);
        output y;
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn events_count_the_outermost_nodes_that_ran() {
    each_setting(|context, options| {
        let mut graph = Timed::cuda_with(context, options).unwrap();
        assert_eq!(graph.run(&[1; 8], &true).unwrap().gated, Some(&[96; 8]));
        assert_eq!(graph.run(&[-1; 8], &false).unwrap().gated, None);
        let profile = graph.profile();
        let mut calls: Vec<_> = profile
            .nodes()
            .map(|node| (node.name(), node.calls()))
            .collect();
        calls.sort_unstable();
        assert_eq!(
            calls,
            [
                ("gate", 2),
                ("gated", 1),
                ("picked", 2),
                ("top", 2),
                ("total", 2)
            ]
        );
        let trace = profile.trace().to_string();
        assert!(
            trace.contains("\"picked\"") && !trace.contains("\"gated\""),
            "{trace}"
        );
        graph.reset_profile();
        assert_eq!(graph.profile().runs(), 0);
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_each_fallback_warns_once() {
    let inlined = "WARN Parent: child `child` is inlined, as it has conditions";
    let plain = "WARN Choice: node `y` takes an IF node for each of its 2 bodies, as ELSE and SWITCH need CUDA 12.8";
    let streams = "WARN Parent: runs in stream mode, as conditional nodes need CUDA 12.4 and the driver has 12.2";
    for (version, expected) in [
        (12090, &[inlined][..]),
        (12040, &[inlined, plain]),
        (12020, &[streams]),
    ] {
        with_simulator(|context, sim| {
            sim.set_driver_version(version);
            let warnings = logged(LevelFilter::Warn, || {
                let mut graph = Parent::cuda(context).unwrap();
                assert_eq!(graph.run(&[1; 8], &true).unwrap().y, &[2; 8]);
                assert_eq!(graph.run(&[1; 8], &false).unwrap().y, &[1; 8]);
                assert_eq!(graph.mode() == Mode::Streams, version < 12040);
            });
            assert_eq!(warnings, expected);
        });
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_run_logs_its_nodes_and_warns_of_a_rebuild() {
    with_device(|context, _| {
        let mut graph = Prefix::cuda(context).unwrap();
        let mut run = |level, len| logged(level, || assert!(graph.run(&[1; 8], &len).is_ok()));
        let first = run(LevelFilter::Trace, 8);
        assert_eq!(
            first[..3],
            [
                "INFO Prefix: run starts",
                "INFO Prefix: the CUDA graph is built",
                "TRACE Prefix: node `y` is recorded, for stream 0"
            ]
        );
        assert!(first[3].starts_with("DEBUG Prefix: buffer `y` takes 32 bytes"));
        assert_eq!(first[4..], ["INFO Prefix: run ends"]);
        assert!(run(LevelFilter::Warn, 4).is_empty());
        // An empty launch is no node, so the graph changes shape.
        assert_eq!(
            run(LevelFilter::Warn, 0),
            [
                "WARN Prefix: the CUDA graph is built again, as it could not be updated to this run's work"
            ]
        );
    });
}
