//! Memory and events last as long as the device uses them, whatever safe code does meanwhile.

use std::cell::OnceCell;
use std::sync::Arc;

use dag_runtime::cuda::cudarc::driver::{CudaEvent, CudaStream};
use dag_runtime::cuda::{self, ErrorKind, Mode, Options};
use dag_runtime::dag;
use dag_runtime::ops::record_event;

use crate::ops::*;
use crate::steady::Diamond;
use crate::{MODES, each_setting, with_device, with_simulator};

cuda::op! {
    fn wait_for(cuda, #[host] stream: &Arc<CudaStream>) {
        cuda.wait_event(&stream.record_event(None).unwrap())
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_write_waits_for_a_launch_that_another_read_has_followed() {
    for (mode, form) in MODES
        .into_iter()
        .flat_map(|mode| (0..3).map(move |form| (mode, form)))
    {
        with_device(|context, sim| {
            let [home, compute, reader, writer] = [(); 4].map(|()| context.new_stream().unwrap());
            let mut graph = Diamond::cuda_with(context, Options::new().mode(mode)).unwrap();
            let mut x = home.clone_htod(&[1; 64]).unwrap();
            let mut y = home.alloc_zeros::<i32>(64).unwrap();
            match form {
                0 => graph.launch(&compute, &x, &1, &mut y),
                1 => graph.launch(&compute, &x.as_view(), &1, &mut y),
                _ => graph.launch(&compute, &x.as_view_mut(), &1, &mut y),
            }
            .unwrap();
            sim.inspect(|sim| assert!(sim.pending() > 0, "the launch has been waited for"));
            let _copy = reader.clone_dtod(&x).unwrap();
            writer.memset_zeros(&mut x).unwrap();
            assert_eq!(home.clone_dtoh(&y).unwrap(), [6; 64]);
            context.synchronize().unwrap();
        });
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_run_follows_work_that_cudarc_does_not_track() {
    each_setting(|context, options| {
        let mut graph = Diamond::cuda_with(context, options).unwrap();
        let home = context.new_stream().unwrap();
        // SAFETY: the run fills it.
        let mut y = unsafe { home.alloc::<i32>(64) }.unwrap();
        graph.run(&[1; 64], &1, &mut y).unwrap();
        assert_eq!(home.clone_dtoh(&y).unwrap(), [6; 64]);

        // SAFETY: the test uses only one stream, and `run` waits.
        unsafe { context.disable_event_tracking() };
        let x = home.clone_htod(&[2; 64]).unwrap();
        let mut y = [0; 64];
        graph.run(&x, &1, &mut y).unwrap();
        assert_eq!(y, [12; 64]);
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn an_event_that_might_not_last_is_used_at_once() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            input stream: Arc<CudaStream>;
            input x: [i32; 4];
            node start = wait_for(&stream);
            #[after(start)]
            node total: i32 = sum(&x);
            node capped: i32 = if below(total, 10) { total } else { 10 };
            output capped;
        }
    }
    each_setting(|context, options| {
        let mut graph = G::cuda_with(context, options).unwrap();
        let stream = context.default_stream();
        for (x, capped) in [(2, 8), (3, 10)] {
            assert_eq!(graph.run(&stream, &[x; 4]).unwrap().capped, capped);
        }
        assert_eq!(graph.mode(), Mode::Streams);
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn an_event_inside_an_input_is_not_the_input() {
    dag! {
        #[dag(run_on(cuda))]
        graph G { input done: OnceCell<CudaEvent>; node end = record_event(done.get().unwrap()); }
    }
    with_device(|context, _| {
        let mut graph = G::cuda(context).unwrap();
        graph.run(&context.new_event(None).unwrap().into()).unwrap();
        assert_eq!(graph.mode(), Mode::Streams);
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_run_gives_no_handle_to_a_value_that_is_missing() {
    use dag_runtime::__private::cuda::{Reads, host_scalar};

    cuda::op! {
        fn conjure(cuda) { host_scalar(None::<&u32>).read(cuda).map(|_| ()) }
    }
    dag! {
        #[dag(run_on(cuda))]
        graph G { node trick = conjure(); }
    }
    each_setting(|context, options| {
        let error = G::cuda_with(context, options).unwrap().run().unwrap_err();
        assert_eq!(
            (error.kind(), error.node()),
            (ErrorKind::InvalidArgument, Some("trick"))
        );
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_graph_that_was_not_instantiated_is_not_kept() {
    dag! {
        #[dag(run_on(cuda))]
        graph G { input done: CudaEvent; node end = record_event(&done); }
    }
    with_simulator(|context, sim| {
        let mut graph = G::cuda(context).unwrap();
        sim.fail_named_call("cuGraphInstantiateWithFlags", 1, 2);
        let error = graph.run(&context.new_event(None).unwrap()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::OutOfMemory);
        graph.run(&context.new_event(None).unwrap()).unwrap();
        assert_eq!(graph.mode(), Mode::Graph);
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn another_thread_can_wait_for_a_launch() {
    with_device(|context, _| {
        let mut graph = Diamond::cuda(context).unwrap();
        let mut y = [0; 64];
        let pending = graph
            .launch(&context.default_stream(), &[1; 64], &1, &mut y)
            .unwrap();
        std::thread::scope(|scope| scope.spawn(|| pending.wait()).join().unwrap()).unwrap();
        assert_eq!(y, [6; 64]);
    });
}
