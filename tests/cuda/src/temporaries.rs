//! An argument may borrow a value that its own host expression makes.

use dag_runtime::dag;

use crate::each_setting;
use crate::ops::*;

struct Taps {
    even: [i32; 4],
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
