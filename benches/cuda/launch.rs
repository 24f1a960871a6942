//! The time of one run of a chain of 16 tiny kernels, beside the same launches through cudarc.

use std::error::Error;
use std::time::Instant;

use dag_runtime::cuda::cudarc::driver::{LaunchConfig, PushKernelArg, sys};
use dag_runtime::cuda::{self, Kernel, Launch, Mode, Options};

const NODES: usize = 16;
const NEXT: Kernel = Kernel::source(
    "next",
    r#"extern "C" __global__ void next(const int* x, int* out) { *out = *x + 1; }"#,
);

cuda::op! {
    // SAFETY: the kernel reads one `int` and writes one.
    unsafe fn next(cuda, x: &i32, out: &mut i32) {
        cuda.launch(NEXT, Launch::new([1; 3], [1; 3]), (x, out))
    }
}

macro_rules! chain {
    ($($from:ident $to:ident,)* ; $last:ident) => {
        dag_runtime::dag! {
            #[dag(run_on(cuda))]
            graph Chain {
                input x: i32;
                $(node $to: i32 = next(&$from, &mut out);)*
                #[external]
                node y: i32 = next(&$last, &mut out);
            }
        }
    };
}

chain!(x a, a b, b c, c d, d e, e f, f g, g h, h i, i j, j k, k l, l m, m n, n o,; o);

type Outcome<T> = Result<T, Box<dyn Error>>;

/// The median of the runs, in microseconds.
fn time(runs: usize, mut run: impl FnMut() -> Outcome<()>) -> Outcome<f64> {
    let mut times = Vec::new();
    for _ in 0..runs {
        let start = Instant::now();
        run()?;
        times.push(start.elapsed());
    }
    times.sort_unstable();
    Ok(times[runs / 2].as_secs_f64() * 1e6)
}

fn main() -> Outcome<()> {
    // `cargo test --all-targets` runs this too, without the flag, perhaps with no driver.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let context = cuda::context(0)?;
    // SAFETY: every run below is waited for before the next, so no slice is in two uses at once.
    unsafe { context.disable_event_tracking() };
    let stream = context.new_stream()?;
    let runs = 1001;
    let x = stream.alloc_zeros::<i32>(1)?;
    let mut y = stream.alloc_zeros::<i32>(1)?;
    let mut pair = [stream.alloc_zeros::<i32>(1)?, stream.alloc_zeros::<i32>(1)?];
    let function = context
        .load_module(NEXT.compile(75)?.into())?
        .load_function("next")?;
    stream.synchronize()?;

    let mut launches = || -> Outcome<()> {
        for _ in 0..NODES {
            let [from, to] = &mut pair;
            let config = LaunchConfig {
                grid_dim: (1, 1, 1),
                block_dim: (1, 1, 1),
                shared_mem_bytes: 0,
            };
            // SAFETY: as for the op.
            unsafe {
                stream
                    .launch_builder(&function)
                    .arg(&*from)
                    .arg(to)
                    .launch(config)?
            };
            pair.swap(0, 1);
        }
        Ok(())
    };
    let by_hand = time(runs, || {
        launches()?;
        Ok(stream.synchronize()?)
    })?;
    stream.begin_capture(sys::CUstreamCaptureMode::CU_STREAM_CAPTURE_MODE_GLOBAL)?;
    launches()?;
    let flags = sys::CUgraphInstantiate_flags::CUDA_GRAPH_INSTANTIATE_FLAG_AUTO_FREE_ON_LAUNCH;
    let captured = stream.end_capture(flags)?.ok_or("nothing was captured")?;
    let by_capture = time(runs, || {
        Ok(captured.launch().and_then(|()| stream.synchronize())?)
    })?;

    println!(
        "{}: {NODES} kernels a run, median of {runs}",
        context.name()?
    );
    for (mode, peer, peer_time) in [
        (Mode::Streams, "cudarc launches", by_hand),
        (Mode::Graph, "a captured graph", by_capture),
    ] {
        let mut graph = Chain::cuda_with(&context, Options::new().mode(mode))?;
        let own = time(runs, || Ok(graph.run(&x, &mut y)?))?;
        assert_eq!(stream.clone_dtoh(&y)?, [NODES as i32]);
        println!(
            "{mode:?}: {own:.1} us, {:.2} times {peer} ({peer_time:.1} us)",
            own / peer_time
        );
    }
    Ok(())
}
