//! A program that chooses the features, for a library that knows nothing of them.
#![deny(warnings)]

use dag_runtime::{Arena, dag};
use library::{Later, Spectrum};
use std::task::{Context, Poll, Waker};

const SAMPLES: [i16; 4] = [16384, 0, -16384, 0];
const BINS: [f32; 3] = [0.0, 1.0, 0.0];

dag! {
    #[cfg_attr(feature = "std", dag(run_on(cpu, threads), streams = 2))]
    graph Stereo {
        input samples: [[i16; 4]; 2];
        node left: { bins: [f32; 3] } = graph Spectrum(&samples[0]);
        node right: { bins: [f32; 3] } = graph Spectrum(&samples[1]);
        node balance: f32 = left.bins[1] - right.bins[1];
        output balance;
    }
}

fn main() {
    let mut spectrum = Spectrum::new();
    assert_eq!(spectrum.run(&SAMPLES).bins, &BINS);
    assert_eq!(spectrum.run(&SAMPLES).rise, 0.0);
    assert_eq!(Stereo::new().run(&[SAMPLES, [0; 4]]).balance, 1.0);

    let mut arena = Arena::<{ Spectrum::PLAN.arena_bytes() }>::new();
    let mut stepped = Spectrum::stepped(&mut arena);
    stepped.start().unwrap();
    while let Some(node) = stepped.ready().next() {
        stepped.step(node, &SAMPLES).unwrap();
    }
    assert_eq!(stepped.finish(&SAMPLES).unwrap().rise, 1.0);

    let mut later = Later::new();
    let polled = std::pin::pin!(later.run(&1)).poll(&mut Context::from_waker(Waker::noop()));
    assert_eq!(polled.map(|outputs| outputs.y), Poll::Ready(2));

    #[cfg(feature = "alloc")]
    assert_eq!(Spectrum::boxed().run(&SAMPLES).bins, &BINS);
    #[cfg(feature = "std")]
    assert_eq!(Stereo::threaded().run(&[[0; 4], SAMPLES]).balance, -1.0);
    #[cfg(feature = "defmt")]
    dag_runtime::set_defmt_level(dag_runtime::DefmtLevel::Info);
    #[cfg(feature = "cuda")]
    on_cuda();
}

/// The device's side is always compiled, and runs where there is a driver.
#[cfg(feature = "cuda")]
fn on_cuda() {
    use dag_kernels::{array::sum, codec::delta};

    dag! {
        #[dag(run_on(cpu, cuda))]
        graph Last {
            input x: [i32; 3];
            node steps: [i32; 3] = delta(&x, &mut out);
            node last: i32 = sum(&steps);
            output last;
        }
    }

    assert_eq!(Last::new().run(&[1, 5, 3]).last, 3);
    if let Ok(context) = dag_runtime::cuda::context(0) {
        let x = context.default_stream().clone_htod(&[1, 5, 3]).unwrap();
        assert_eq!(Last::cuda(&context).unwrap().run(&x).unwrap().last, 3);
    }
}
