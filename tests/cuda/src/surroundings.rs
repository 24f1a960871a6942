//! What else the program may be doing with the driver: using another context, or capturing.

use std::sync::Arc;

use dag_runtime::cuda::cudarc::driver::{CudaContext, CudaStream, sys};
use dag_runtime::cuda::{self, ErrorKind};
use dag_runtime::dag;
use dag_runtime::ops::callback;

use crate::each_setting;
use crate::ops::*;
use crate::steady::Diamond;

static TENS: [i32; 4] = [10; 4];

/// Gives `value`, with another context current.
fn from<T>(other: &CudaContext, value: T) -> T {
    other.bind_to_thread().unwrap();
    value
}

/// Makes its context current as it drops, as all of cudarc's types do.
struct Foreign(Arc<CudaContext>);

impl Drop for Foreign {
    fn drop(&mut self) {
        from(&self.0, ());
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn an_expression_may_make_another_context_current() {
    dag! {
        #[dag(run_on(cuda), streams = 2)]
        graph G {
            input other: Arc<CudaContext>;
            input x: [i32; 4];
            input gain: i32;
            node left: [i32; 4] = scale(&x, from(&other, gain), &mut out);
            node right: [i32; 4] = scale(from(&other, &TENS), gain, &mut out);
            node both: [i32; 4] = add(&left, &right, &mut out);
            #[after(both)]
            node last = callback({ let kept = Foreign(other.clone()); from(&other, move || { let _ = &kept; }) });
            output both;
        }
    }
    each_setting(|context, options| {
        let other = CudaContext::new_non_primary(0, 0).unwrap();
        let mut graph = G::cuda_with(context, options).unwrap();
        let stream = context.default_stream();
        for gain in [1, 2] {
            let pending = graph.launch(&stream, &other, &[1; 4], &gain).unwrap();
            assert_eq!(pending.wait().unwrap().both, &[11 * gain; 4]);
        }
    });
}

/// Does `work` while a stream is captured, and says whether the capture survived it.
fn capturing(stream: &Arc<CudaStream>, work: impl FnOnce()) -> bool {
    stream
        .begin_capture(sys::CUstreamCaptureMode::CU_STREAM_CAPTURE_MODE_GLOBAL)
        .unwrap();
    work();
    let flags = sys::CUgraphInstantiate_flags::CUDA_GRAPH_INSTANTIATE_FLAG_AUTO_FREE_ON_LAUNCH;
    stream.end_capture(flags).is_ok()
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_graph_in_flight_may_be_dropped_during_a_capture() {
    each_setting(|context, options| {
        let [compute, captured] = [(); 2].map(|()| context.new_stream().unwrap());
        let mut graph = Diamond::cuda_with(context, options).unwrap();
        graph.launch(&compute, &[1; 64], &1, &mut [0; 64]).unwrap();
        assert!(capturing(&captured, || drop(graph)));
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_run_that_breaks_off_during_a_capture_is_waited_for() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            input x: [i32; 4];
            input end: usize;
            node first: [i32; 4] = scale(&x, 2, &mut out);
            node total: i32 = sum(&first[..end]);
            output total;
        }
    }
    each_setting(|context, options| {
        let [home, compute, captured] = [(); 3].map(|()| context.new_stream().unwrap());
        let mut graph = G::cuda_with(context, options.mode(cuda::Mode::Streams)).unwrap();
        let x = home.clone_htod(&[1; 4]).unwrap();
        assert_eq!(graph.run(&x, &4).unwrap().total, 8);
        assert!(capturing(&captured, || {
            let error = graph.launch(&compute, &x, &5).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::InvalidArgument);
        }));
        drop(x);
        context.synchronize().unwrap();
    });
}
