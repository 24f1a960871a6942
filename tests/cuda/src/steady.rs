//! What a run costs once the graph is built.

use dag_runtime::cuda::{Mode, Options};
use dag_runtime::dag;
use dag_tests::allocations;

use crate::ops::*;
use crate::with_device;

dag! {
    #[dag(run_on(cpu, cuda), streams = 2, bounds_checks = false)]
    pub graph Diamond {
        input x: [i32; 64];
        input gain: i32;
        node top: [i32; 64] = scale(&x, gain, &mut out);
        node left: [i32; 64] = scale(&top, 2, &mut out);
        node right: [i32; 64] = scale(&top, 3, &mut out);
        node both: [i32; 64] = add(&left, &right, &mut out);
        #[external]
        node y: [i32; 64] = add(&both, &x, &mut out);
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_steady_run_is_one_launch_with_no_allocation() {
    with_device(|context, sim| {
        let stream = context.default_stream();
        let x = stream.clone_htod(&[1; 64]).unwrap();
        let mut y = stream.alloc_zeros::<i32>(64).unwrap();
        let mut on_device = Diamond::cuda(context).unwrap();
        let mut on_host = Diamond::cuda(context).unwrap();
        let mut host_y = [0; 64];
        let mut run = || {
            on_device.run(&x, &2, &mut y).unwrap();
            on_host.run(&[2; 64], &2, &mut host_y).unwrap();
        };
        run();
        run();
        sim.inspect(|sim| drop(sim.take_calls()));
        assert_eq!(allocations(run), 0);
        if let Some(calls) = sim.map(|sim| sim.take_calls()) {
            assert_eq!(calls.count("cuGraphLaunch"), 2);
            let others = calls.without(&[
                "cuGraphLaunch",
                "cuCtxSetCurrent",
                "cuCtxGetCurrent",
                "cuEvent",
                "cuStreamWaitEvent",
            ]);
            assert!(others.is_empty(), "{others:?}");
        }
        assert_eq!(
            (stream.clone_dtoh(&y).unwrap(), host_y),
            (vec![11; 64], [22; 64])
        );
        assert_eq!(on_device.native().unwrap().node_count().unwrap(), 5);
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn new_pointers_and_scalars_update_the_graph() {
    with_device(|context, sim| {
        let stream = context.default_stream();
        let all = stream
            .clone_htod(&(0..256).map(|i| i / 64).collect::<Vec<i32>>())
            .unwrap();
        let mut graph = Diamond::cuda(context).unwrap();
        let mut results = stream.alloc_zeros::<i32>(256).unwrap();
        for (gain, at) in (0..).zip([0, 64, 128, 192]) {
            let x = all.slice(at..at + 64);
            let mut y = results.slice_mut(at..at + 64);
            let count = allocations(|| graph.run(&x, &gain, &mut y).unwrap());
            assert!(gain < 2 || count == 0, "{count} allocations");
        }
        let expected: Vec<i32> = (0..256).map(|i| i / 64).map(|x| 5 * x * x + x).collect();
        assert_eq!(stream.clone_dtoh(&results).unwrap(), expected);
        sim.inspect(|sim| assert_eq!(sim.take_calls().count("cuGraphInstantiate"), 1));
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn stream_mode_issues_the_plans_launches_and_waits() {
    with_device(|context, sim| {
        let mut graph = Diamond::cuda_with(context, Options::new().mode(Mode::Streams)).unwrap();
        let mut y = [0; 64];
        let allocated = sim.map(|sim| sim.take_calls().count("cuMemAlloc"));
        graph.run(&[1; 64], &1, &mut y).unwrap();
        sim.inspect(|sim| drop(sim.take_calls()));
        assert_eq!(allocations(|| graph.run(&[1; 64], &2, &mut y).unwrap()), 0);
        assert_eq!(
            (y, Diamond::PLAN.waits(), graph.native().is_none()),
            ([11; 64], 2, true)
        );
        if let Some(calls) = sim.map(|sim| sim.take_calls()) {
            assert_eq!(
                (
                    calls.count("cuLaunchKernel"),
                    calls.count("cuStreamWaitEvent")
                ),
                (5, 2)
            );
            assert_eq!((allocated, calls.count("cuMemAlloc")), (Some(1), 0));
        }
    });
}
