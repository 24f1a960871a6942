//! What the host makes for the device: arguments, conditions and initial values.

use dag_runtime::dag;

use crate::ops::*;
use crate::{each_setting, with_device};

struct Taps {
    even: [i32; 4],
}

impl Taps {
    fn are_flat(step: i32) -> bool {
        step == 0
    }
}

fn ramp(step: i32) -> [i32; 8] {
    std::array::from_fn(|i| i as i32 * step)
}

fn taps(step: i32) -> Taps {
    Taps {
        even: [0, 2, 4, 6].map(|i| i * step),
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_borrowed_temporary_is_uploaded() {
    dag! {
        #[dag(run_on(cpu, cuda))]
        graph G {
            input step: i32;
            input from: usize;
            node called: i32 = sum(&ramp(step));
            node listed: i32 = sum(&[step, 1]);
            node ranged: i32 = sum(&ramp(step)[from..]);
            node constant: i32 = sum(&ramp(1)[from..]);
            node field: i32 = sum(&taps(step).even);
            output called, listed, ranged, constant, field;
        }
    }
    each_setting(|context, options| {
        let mut gpu = G::cuda_with(context, options).unwrap();
        for (step, from, expected) in [(1, 6, [28, 2, 13, 13, 12]), (3, 7, [84, 4, 21, 7, 36])] {
            let sums = gpu.run(&step, &from).unwrap();
            assert_eq!(
                [
                    sums.called,
                    sums.listed,
                    sums.ranged,
                    sums.constant,
                    sums.field
                ],
                expected
            );
        }
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_types_function_runs_on_the_host_and_a_slice_is_copied() {
    dag! {
        #[dag(run_on(cpu, cuda))]
        graph G {
            dim n = 8;
            input x: [i32; n];
            input step: i32;
            node twice: [i32; n] = scale(&x, 2, &mut out);
            node y: [i32; n] = if Taps::are_flat(step) { twice } else { scale(&x, step, &mut out) };
            output y;
        }
    }
    each_setting(|context, options| {
        let mut gpu = G::cuda_with(context, options, 2).unwrap();
        assert_eq!(gpu.run(&[1, 2], &0).unwrap().y, [2, 4]);
        assert_eq!(gpu.run(&[1, 2], &5).unwrap().y, [5, 10]);
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_state_may_be_larger_than_the_stack() {
    dag! {
        #[dag(run_on(cuda))]
        graph Field {
            const N: usize = 1 << 22;
            state gain: i32;
            state cells: [i32; N] = [3; N];
            node last: [i32; 2] = scale(&cells[N - 2..], gain, &mut out);
            output last;
        }
    }
    with_device(|context, _| {
        assert_eq!(
            Field::cuda(context, 2).unwrap().run().unwrap().last,
            &[6; 2]
        );
    });
}
