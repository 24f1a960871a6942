//! One graph text gives the CPU's results on a device.

use dag_runtime::cuda::ErrorKind;
use dag_runtime::dag;
use dag_runtime::ops::{copy, fill, fill_rows, join, on_host};

use crate::ops::*;
use crate::{each_setting, with_device};

const WEIGHTS: [i32; 8] = [3, 1, 4, 1, 5, 9, 2, 6];

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn ports_state_scalars_ranges_and_constants() {
    dag! {
        #[dag(run_on(cpu, cuda))]
        graph G {
            const N: usize = 8;
            input x: [i32; N];
            input gain: i32;
            input from: usize;
            state total: [i32; N] = [1; N];
            state bias: i32;

            node scaled: [i32; N] = scale(&x, gain * 2, &mut out);
            node parts: { low: [i32; N], high: [i32; N] } = split(&scaled, &mut out.low, &mut out.high);
            node level: i32 = sum(&parts.low[from..]);
            node by_level: [i32; N] = scale(&parts.high, level, &mut out);
            node by_state: [i32; N] = scale(&WEIGHTS, bias, &mut out);
            #[in_place(by_level)]
            node mixed: [i32; N] = add_to(&by_state, &mut out);
            #[in_place(x)]
            node copied: [i32; N] = add_to(&mixed[..2], &mut out[6..]);
            #[zeroed]
            node padded: [i32; 4] = copy(&x[1..=2], &mut out[..2]);
            node keep = add_to(&mixed, &mut total);
            node small: bool = below(level, 40);
            output mixed, copied, padded, total, level, small;
        }
    }
    each_setting(|context, options| {
        let mut cpu = G::new(7);
        let mut gpu = G::cuda_with(context, options, 7).unwrap();
        for round in 0..4 {
            if round == 3 {
                cpu.reset();
                gpu.reset().unwrap();
            }
            let x = std::array::from_fn(|i| i as i32 * 5 + round);
            let from = round as usize;
            let expected = cpu.run(&x, &round, &from);
            let found = gpu.run(&x, &round, &from).unwrap();
            assert_eq!(format!("{found:?}"), format!("{expected:?}"));
        }
        let error = gpu.run(&[0; 8], &1, &9).unwrap_err();
        assert_eq!(
            error.to_string(),
            "node `level` failed: the range 9..8 does not lie in 8 elements"
        );
        let mut cpu = G::new(7);
        let mut second = gpu.instance().unwrap();
        assert_eq!(
            second.run(&[2; 8], &1, &0).unwrap().total,
            cpu.run(&[2; 8], &1, &0).total
        );
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn dims_size_buffers_and_externals() {
    dag! {
        #[dag(run_on(cpu, cuda))]
        graph G {
            dim n = 1000;
            input x: [i32; n];
            node double: [i32; n] = add(&x, &x, &mut out);
            #[external]
            node half: [i32; n / 2] = scale(&double[..n / 2], n as i32, &mut out);
            node total: i32 = sum(&half);
            output double, half, total;
        }
    }
    each_setting(|context, options| {
        for n in [0, 1, 700] {
            let x: Vec<i32> = (0..n as i32).collect();
            let mut expected = vec![0; n / 2];
            let mut found = vec![0; n / 2];
            let mut cpu = G::boxed(n).unwrap();
            let mut gpu = G::cuda_with(context, options, n).unwrap();
            let on_cpu = cpu.run(&x, &mut expected).unwrap();
            let on_gpu = gpu.run(&x, &mut found).unwrap();
            assert_eq!(
                (on_gpu.double, on_gpu.total, &found[..]),
                (on_cpu.double, on_cpu.total, on_cpu.half)
            );
            let error = gpu.run(&vec![0; n + 1], &mut found).unwrap_err();
            assert_eq!(
                error.to_string(),
                format!("`x` must have {n} elements, but has {}", n + 1)
            );
        }
        assert_eq!(
            G::cuda_with(context, options, usize::MAX)
                .unwrap_err()
                .kind(),
            ErrorKind::InvalidArgument
        );
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_kernels_failure_is_the_graphs_error() {
    dag! {
        #[dag(run_on(cpu, cuda), error = Negative)]
        graph G {
            input a: [i32; 3];
            input b: [i32; 3];
            node first: i32 = checked_sum(&a)?;
            node scaled: [i32; 3] = scale(&b, first, &mut out);
            node second: i32 = checked_sum(&scaled)?;
            output second;
        }
    }
    each_setting(|context, options| {
        let mut gpu = G::cuda_with(context, options).unwrap();
        for (a, b) in [([1, -4, 9], [-1; 3]), ([1; 3], [0, -2, 0])] {
            let expected = G::new().run(&a, &b).unwrap_err();
            let found = gpu.run(&a, &b).unwrap_err();
            assert_eq!(
                (found.kind(), found.to_string()),
                (ErrorKind::Node, expected.to_string())
            );
            assert_eq!(found.into_inner(), Some(expected.into_inner()));
        }
        assert_eq!(gpu.run(&[1; 3], &[2; 3]).unwrap().second, 18);
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn memsets_joins_and_host_functions() {
    fn reverse(x: &[u16], out: &mut [u16]) {
        out.iter_mut()
            .zip(x.iter().rev())
            .for_each(|(out, x)| *out = *x);
    }
    dag! {
        #[dag(run_on(cpu, cuda))]
        graph G {
            input byte: u8;
            node bytes: [u8; 5] = fill(byte, &mut out);
            node wide: [u64; 3] = fill(0x0102_0304_0506_0708, &mut out);
            #[zeroed]
            node triples: [[u8; 3]; 7] = fill_rows([1, 2, byte], 2, 3, &mut out);
            #[zeroed]
            node image: [u16; 11] = fill_rows(0xabcd, usize::from(byte), 4, &mut out);
            #[after(bytes, wide, triples)]
            node all = join();
            #[after(all)]
            node flipped: [u16; 11] = on_host(reverse, &image, &mut out);
            output bytes, wide, triples, image, flipped;
        }
    }
    each_setting(|context, options| {
        let mut cpu = G::new();
        let mut gpu = G::cuda_with(context, options).unwrap();
        for byte in [2, 3, 0, 4] {
            assert_eq!(
                format!("{:?}", gpu.run(&byte).unwrap()),
                format!("{:?}", cpu.run(&byte))
            );
        }
    });
}

#[test]
fn the_sealed_traits_capture_no_method_of_the_users() {
    #[expect(unused_imports, reason = "none of their methods is meant")]
    use dag_runtime::cuda::{Argument, External, Input};

    #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(C)]
    struct Stack(u32);

    impl Stack {
        fn push(&mut self, digit: u32) {
            self.0 = 10 * self.0 + digit;
        }

        fn locate(&mut self) -> &mut u32 {
            &mut self.0
        }
    }

    let mut stack = Stack(1);
    stack.push(2);
    assert_eq!(*stack.locate(), 12);
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_trait_of_the_users_cannot_bind_the_arguments() {
    #[expect(dead_code)]
    trait Capture {
        fn input(&self) {}
        fn external(&self) {}
    }
    impl<T> Capture for T {}

    dag! {
        #[dag(run_on(cuda))]
        graph G { input x: [i32; 4]; #[external] node y: [i32; 4] = scale(&x, 2, &mut out); }
    }
    with_device(|context, _| {
        let mut y = [0; 4];
        G::cuda(context).unwrap().run(&[1; 4], &mut y).unwrap();
        assert_eq!(y, [2; 4]);
    });
}
