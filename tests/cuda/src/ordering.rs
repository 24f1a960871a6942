//! Every wait and edge is needed: with any one ignored, the simulator must find a race.

use dag_runtime::cuda::{self, Mode, Options};
use dag_runtime::dag;
use dag_sim_control::{Gpu, Kind};

use crate::ops::*;

// `early` is dead once `again` has read it, and the limit makes `late` take its bytes. No data
// flows from one to the other.
dag! {
    #[dag(run_on(cpu, cuda), max_stream_arena = 512, bounds_checks = false)]
    graph Reuse {
        input x: [i32; 64];
        node early: [i32; 64] = scale(&x, 2, &mut out);
        node again: [i32; 64] = scale(&early, 3, &mut out);
        node left: i32 = sum(&again);
        node late: [i32; 64] = scale(&x, 5, &mut out);
        node right: i32 = sum(&late);
        node less: bool = below(left, right);
        output less;
    }
}

/// How many orderings `run` has, each of which is shown to be needed.
fn needed(
    mode: Mode,
    run: impl Fn(&std::sync::Arc<cuda::cudarc::driver::CudaContext>, Options),
) -> usize {
    let gpu = Gpu::lock();
    let sim = gpu.require_sim();
    (1..)
        .find_map(|n| {
            let context = cuda::context(0).unwrap();
            if mode == Mode::Graph {
                sim.ignore_dependency(n)
            } else {
                sim.ignore_wait(n)
            }
            run(&context, Options::new().mode(mode));
            drop(context);
            let ignored = sim.disarm();
            let reports = sim.finish();
            let raced = reports
                .iter()
                .any(|report| matches!(report.kind, Kind::Race | Kind::Unwritten));
            assert_eq!(raced, ignored, "{mode:?} ordering {n}: {reports:?}");
            (!ignored).then_some(n - 1)
        })
        .unwrap()
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_each_ordering_of_a_diamond_is_needed() {
    let run = |context: &_, options| {
        let _ = crate::steady::Diamond::cuda_with(context, options)
            .unwrap()
            .run(&[1; 64], &1, &mut [0; 64]);
    };
    assert_eq!(needed(Mode::Graph, run), 8);
    assert_eq!(needed(Mode::Streams, run), 2);
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_the_edges_that_shared_bytes_add_are_needed() {
    assert!(Reuse::PLAN.stream_arena_bytes() < Reuse::PLAN.unshared_bytes());
    let run = |context: &_, options| {
        let _ = Reuse::cuda_with(context, options).unwrap().run(&[1; 64]);
    };
    assert!(needed(Mode::Graph, run) >= 7);
}
