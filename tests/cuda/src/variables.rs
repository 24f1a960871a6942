//! One source has one copy of its `__device__` and `__constant__` variables, which the host can set.

use dag_runtime::cuda::{self, ErrorKind, Kernel, Launch};
use dag_runtime::dag;
use dag_tests::allocations;

use crate::ops::sum;
use crate::{each_setting, with_device, with_simulator};

const CODE: &str = r#"
    __device__ int GAIN = 1;
    __constant__ int TABLE[4];
    struct Five { int at[5]; };
    extern "C" __global__ void store(int gain) { GAIN = gain; }
    extern "C" __global__ void apply(int x, int y, int* out) { *out = x * GAIN + TABLE[y & 3]; }
    extern "C" __global__ void count(unsigned char step, int* out, Five five) {
        static int total;
        __shared__ volatile int staged;
        staged = step + five.at[0] + five.at[4];
        *out = total += staged;
    }"#;
const ONE: Launch = Launch::new([1; 3], [1; 3]);

pub const fn kernel(name: &'static str) -> Kernel {
    Kernel::source(name, CODE)
}

// SAFETY: each kernel writes one word whatever the variables hold, and the graphs order their users.
cuda::op! {
    unsafe fn store(cuda, gain: i32) {
        cuda.launch(kernel("store"), ONE, (gain,))
    }

    pub unsafe fn apply(cuda, x: i32, y: i32) -> i32 {
        cuda.launch(kernel("apply"), ONE, (x, y, result))
    }

    // The constructor stops at `get`, so only a run shows which scalars are on the device.
    unsafe fn apply_late(cuda, x: i32, y: i32) -> i32 {
        cuda.launch(kernel("apply"), ONE, (x, y.get()?, result))
    }

    unsafe fn count(cuda, step: u8, five: [i32; 5]) -> i32 {
        cuda.launch(kernel("count"), ONE, (step, result, five))
    }

    unsafe fn set(cuda, which: usize) {
        cuda.set_variable(kernel("apply"), ["GAIN", "GIAN", "TABLE"][which.get()?], 1_i32)
    }

    unsafe fn set_gain(cuda, gain: i32) {
        cuda.set_variable(kernel("store"), "GAIN", gain)
    }

    unsafe fn set_table(cuda, table: &[i32]) {
        cuda.copy_to_variable(kernel("apply"), "TABLE", table)
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn rewritten_kernels_see_the_same_variables() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            input x: [i32; 2];
            input y: i32;
            node total: i32 = sum(&x);
            node ready = store(5);
            #[after(ready)] node direct: i32 = apply(y, 0);
            #[after(ready)] node first: i32 = apply(total, 0);
            #[after(ready)] node second: i32 = apply(y, total);
            #[after(ready)] node late: i32 = apply_late(first, y);
            output direct, first, second, late;
        }
    }
    each_setting(|context, options| {
        let mut graph = G::cuda_with(context, options).unwrap();
        let out = graph.run(&[1, 2], &2).unwrap();
        assert_eq!(
            [out.direct, out.first, out.second, out.late],
            [10, 15, 10, 75]
        );
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_static_local_is_shared_whatever_the_sizes_of_the_scalars() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            state step: u8 = 2;
            state five: [i32; 5] = [10, 0, 0, 0, 20];
            node a: i32 = count(1, [0; 5]);
            #[after(a)] node b: i32 = count(step, [100, 0, 0, 0, 200]);
            #[after(b)] node c: i32 = count(4, five);
            output a, b, c;
        }
    }
    each_setting(|context, options| {
        let mut graph = G::cuda_with(context, options).unwrap();
        for before in [0, 337] {
            let out = graph.run().unwrap();
            assert_eq!([out.a, out.b, out.c], [1, 303, 337].map(|n| before + n));
        }
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn the_host_sets_variables_in_each_run_with_no_allocation() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            input gain: i32;
            input table: [i32; 3];
            node gained = set_gain(gain);
            node loaded = set_table(&table);
            #[after(gained, loaded)] node first: i32 = apply(2, 1);
            node again = set_gain(first);
            #[after(again)] node second: i32 = apply(first, 2);
            output first, second;
        }
    }
    each_setting(|context, options| {
        let mut graph = G::cuda_with(context, options).unwrap();
        graph.run(&0, &[0; 3]).unwrap();
        for gain in [3, 4] {
            let run = || {
                let out = graph.run(&gain, &[0, 10 * gain, 7]).unwrap();
                assert_eq!([out.first, out.second], [12 * gain, 144 * gain * gain + 7]);
            };
            assert_eq!(allocations(run), 0);
        }
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_wrong_name_or_size_is_an_error() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            input which: usize;
            input table: [i32];
            node one = set(which);
            #[after(one)] node all = set_table(&table);
        }
    }
    with_device(|context, _| {
        let mut graph = G::cuda(context).unwrap();
        for (which, length, text) in [
            (1, 4, "no variable `GIAN`"),
            (2, 4, "`TABLE` has 16 bytes, but its value has 4"),
            (0, 5, "20 bytes into variable `TABLE`, which has 16"),
        ] {
            let error = graph.run(&which, &vec![0; length]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::InvalidArgument);
            assert!(error.to_string().contains(text), "{error}");
        }
        graph.run(&0, &vec![0; 4]).unwrap();
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_refused_copies_stop_only_the_launches_that_need_them() {
    const INVALID_PTX: u32 = 218;
    dag! {
        #[dag(run_on(cuda), bounds_checks = false)]
        graph Direct { node y: i32 = apply(2, 0); output y; }
        #[dag(run_on(cuda), bounds_checks = false)]
        graph Indirect { state x: i32 = 2; node y: i32 = apply(x, 0); output y; }
    }
    with_simulator(|context, sim| {
        sim.fail_named_call("cuModuleLoadDataEx", 1, INVALID_PTX);
        assert_eq!(Direct::cuda(context).unwrap().run().unwrap().y, 2);
        assert!(sim.disarm());
        sim.fail_named_call("cuModuleLoadDataEx", 1, INVALID_PTX);
        assert_eq!(
            Indirect::cuda(context).unwrap_err().kind(),
            ErrorKind::Compile
        );
    });
}
