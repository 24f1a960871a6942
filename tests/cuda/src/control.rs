//! Branches, loops, children, delays, filters and sources give the CPU's results on a device.

use dag_runtime::cuda::{ErrorKind, Mode};
use dag_runtime::dag;
use dag_runtime::ops::{copy, fill};

use crate::ops::*;
use crate::{each_setting, with_device, with_simulator};

type Row = [i32; 4];

/// Runs the CPU's graph and the device's on each list of arguments, and compares what they give.
macro_rules! agree {
    ($graph:ident($($parameter:expr),*), $($method:ident($($argument:expr),*)),+) => {
        each_setting(|context, options| {
            let mut cpu = $graph::new($($parameter),*);
            let mut gpu = $graph::cuda_with(context, options, $($parameter),*).unwrap();
            for _ in 0..2 {
                $(
                    let expected = format!("{:?}", cpu.$method($(&$argument),*));
                    let found = gpu.$method($(&$argument),*);
                    assert!([format!("{found:?}"), format!("{:?}", found.as_ref().unwrap())].contains(&expected), "{options:?}\n{found:?}\n{expected}");
                )+
                cpu.reset();
                gpu.reset().unwrap();
            }
        })
    };
}

dag! {
    #[dag(run_on(cpu, cuda))]
    graph Branches {
        input x: Row;
        input mode: u8;
        node total: i32 = sum(&x);
        node small: bool = below(total, 10);
        node shaped: Row = if !small {
            node double: Row = scale(&x, 2, &mut out);
            add(&double, &x, &mut out)
        } else if below(total, 0) {
            fill(-1, &mut out)
        } else {
            x
        };
        node by_value: i32 = match total {
            ..-5 => 0,
            -5..=3 | 8 => total,
            4 => { node again: Row = add(&shaped, &shaped, &mut out); sum(&again) }
            _ => sum(&shaped),
        };
        #[in_place(shaped)]
        node by_input: Row = match mode {
            n if n % 2 == 1 => add_to(&x, &mut out),
            _ => {}
        };
        output by_value, by_input;
    }

    #[dag(run_on(cpu, cuda))]
    graph Loops {
        input x: Row;
        input limit: i32;
        #[zeroed]
        #[max_iterations(5)]
        node outer: Row = while first_below(&outer, limit) {
            #[in_place(x)]
            node inner: Row = while first_below(&inner, 6) { add(&inner, &inner, &mut out) };
            add_to(&inner, &mut out)
        };
        output outer;
    }

    #[dag(run_on(cpu, cuda))]
    graph Step {
        input x: Row;
        input gain: i32;
        state total: Row = [0; 4];
        node scaled: Row = scale(&x, gain, &mut out);
        node keep = add_to(&scaled, &mut total);
        node level: i32 = sum(&total);
        output total, level;
    }

    #[dag(run_on(cpu, cuda))]
    graph Family {
        input x: Row;
        input gain: i32;
        node first: { total: Row, level: move i32 } = graph Step(&x, &gain);
        node second: { total: Row } = graph Step(&first.total, &first.level);
        node third: { by_input: Row } = graph Branches(&second.total, &3);
        node maybe: Row = if below(first.level, 10) { node run: { total: Row } = graph Step(&[1, 2, 3, 4], &2); run.total } else { x };
        output third.by_input, maybe;
    }

    #[dag(run_on(cpu, cuda))]
    graph Filtered {
        state seed: Row;
        delay held: Row = [7; 4], then scaled;
        delay left: i32 = 1, then right;
        delay right: i32 = 2, then left;
        #[source] node x: Row = copy(&seed, &mut out);
        node total: i32 = sum(&x);
        #[filter] node gain: i32 = positive(total);
        #[filter] node small = below(total, 10);
        node scaled: Row = scale(&held, gain, &mut out);
        #[after(small)]
        #[filter]
        node both: i32 = positive(gain);
        node level: i32 = sum(&scaled);
        output gain, scaled, both, level, held, left;
    }

    #[dag(run_on(cpu, cuda), error = Negative)]
    graph Falling {
        input x: Row;
        delay last: Row = [0; 4], then falling;
        #[in_place(x)]
        node falling: Row = while first_below(&falling, 100) {
            node _checked: i32 = checked_sum(&falling)?;
            add_to(&[50, -1, 0, 0], &mut out)
        };
        output last;
    }

    #[dag(run_on(cpu, cuda), error = Negative)]
    graph Parent {
        input x: Row;
        node fall: { last: move Row } = graph Falling(&x)?;
        output fall.last;
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn branches() {
    agree!(
        Branches(),
        run([1; 4], 0),
        run([5; 4], 1),
        run([-1; 4], 2),
        run([-9; 4], 3),
        run([2; 4], 4)
    );
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn loops() {
    agree!(
        Loops(),
        run([1; 4], 0),
        run([1, 2, 3, 4], 20),
        run([7; 4], 1000)
    );
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn children() {
    agree!(
        Family(),
        run([1; 4], 1),
        run([1; 4], 1),
        run([0, 1, 0, 0], 5),
        run([-9; 4], 2)
    );
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn filters_delays_and_sources() {
    agree!(Filtered([1; 4]), run(), pump([-1; 4]), pump([5; 4]), run());
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_source_behind_a_filter_waits_for_its_pumped_value() {
    dag! {
        #[dag(run_on(cpu, cuda))]
        graph G {
            input x: i32;
            #[filter] node gain: i32 = positive(x);
            #[source] node row: Row = scale(&[1, 2, 3, 4], gain, &mut out);
            output row;
        }
    }
    agree!(G(), pump(1, [5; 4]), pump(0, [6; 4]), run(2));
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_failure_ends_its_loop_holds_the_delays_and_carries_its_path() {
    each_setting(|context, options| {
        let mut graph = Parent::cuda_with(context, options).unwrap();
        graph.run(&[0, 5, 0, 0]).unwrap();
        let error = graph.run(&[i32::MIN / 2, -3, 0, 0]).unwrap_err();
        assert_eq!(
            (error.kind(), error.node()),
            (ErrorKind::Node, Some("fall._checked"))
        );
        assert_eq!(graph.run(&[0, 5, 0, 0]).unwrap().last, [100, 3, 0, 0]);
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_whole_loop_is_one_launch_and_a_child_is_one_node() {
    with_device(|context, sim| {
        let mut loops = Loops::cuda(context).unwrap();
        let mut family = Family::cuda(context).unwrap();
        // cudarc allocates when it first looks up an entry point, such as an update's.
        for scalar in [0, 1] {
            loops.run(&[1; 4], &scalar).unwrap();
            family.run(&[1; 4], &scalar).unwrap();
        }
        let built = sim.map(|sim| sim.take_calls());
        assert_eq!(
            dag_tests::allocations(|| assert_eq!(loops.run(&[1; 4], &20).unwrap().outer, &[24; 4])),
            0
        );
        assert_eq!(
            dag_tests::allocations(|| assert!(family.run(&[1; 4], &2).is_ok())),
            0
        );
        if let Some((built, calls)) = built.zip(sim.map(|sim| sim.take_calls())) {
            assert_eq!(built.count("cuGraphAddChildGraphNode"), 3);
            let counts = ["cuGraphLaunch", "cuGraphInstantiate", "cuStreamSynchronize"]
                .map(|name| calls.count(name));
            assert_eq!(counts, [2, 0, 0]);
        }
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_older_drivers_use_if_nodes_or_stream_mode() {
    dag! {
        #[dag(run_on(cpu, cuda))]
        graph G {
            input x: [u8; 2];
            #[in_place(x)]
            node mode: [u8; 2] = copy(&x[1..], &mut out[..1]);
            input pick: u8;
            node y: [u8; 2] = match pick { 0 => fill(1, &mut out), 1 => mode, _ => fill(3, &mut out) };
            output y;
        }
    }
    for (version, mode, conditionals) in [
        (12090, Mode::Graph, 1),
        (12040, Mode::Graph, 3),
        (12020, Mode::Streams, 0),
    ] {
        with_simulator(|context, sim| {
            sim.set_driver_version(version);
            let mut graph = G::cuda(context).unwrap();
            for (pick, expected) in [(0, 1), (1, 2), (7, 3)] {
                assert_eq!(graph.run(&[9, 2], &pick).unwrap().y, &[expected; 2]);
            }
            assert_eq!(
                (
                    graph.mode(),
                    sim.take_calls().count("cuGraphConditionalHandleCreate")
                ),
                (mode, conditionals)
            );
        });
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_skipped_external_value_is_left_as_it_was() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            input x: i32;
            #[filter] node value: i32 = positive(x);
            #[external] node y: [i32; 2] = scale(&[1, 2], value, &mut out);
        }
    }
    each_setting(|context, options| {
        let mut graph = G::cuda_with(context, options).unwrap();
        let mut first = [7; 2];
        let mut second = [8; 2];
        graph.run(&3, &mut first).unwrap();
        graph.run(&0, &mut second).unwrap();
        assert_eq!((first, second), ([3, 6], [8; 2]));
    });
}
