//! Corners in which a device could quietly differ from the CPU.

use dag_runtime::dag;
use dag_runtime::ops::{copy, fill};

use crate::each_setting;
use crate::ops::*;

dag! {
    #[dag(run_on(cpu, cuda))]
    graph Head {
        input x: [i32; 4];
        input k: usize;
        node all: [i32; 4] = copy(&x, &mut out);
        node head: [i32; 2] = copy(&all[..k], &mut out);
        output head;
    }

    #[dag(run_on(cpu, cuda))]
    graph Pick {
        input flag: bool;
        node y: [i32; 1] = if flag { fill(1, &mut out) } else { fill(2, &mut out) };
        output y;
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_failed_run_leaves_no_old_pointer_in_a_child() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            input x: [i32; 4];
            input k: usize;
            node child: { head: [i32; 2] } = graph Head(&x, &k);
            output child.head;
        }
    }
    each_setting(|context, options| {
        let [a, b] = [1, 2].map(|value| context.default_stream().clone_htod(&[value; 4]).unwrap());
        let mut graph = G::cuda_with(context, options).unwrap();
        graph.run(&a, &2).unwrap();
        assert_eq!(graph.run(&b, &3).unwrap_err().node(), Some("child.head"));
        assert_eq!(graph.run(&b, &2).unwrap().head, &[2; 2]);
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn scalars_externals_and_untaken_bodies() {
    dag! {
        #[dag(run_on(cpu, cuda))]
        graph G {
            input x: [i32; 4];
            input k: usize;
            state count: i32 = 0;
            node stamps: [i32; 600] = stamp(count, &mut count, &mut out);
            node total: i32 = sum(&stamps);
            node small: bool = below(total, 700);
            node picked: { y: [i32; 1] } = graph Pick(&small);
            #[external]
            node part: [i32; 4] = if k <= 4 { copy(&x[..k], &mut out[..k]) } else { fill(9 / (k as i32 - 2), &mut out[3..]) };
            output total, picked.y;
        }
    }
    each_setting(|context, options| {
        let mut cpu = G::new();
        let mut gpu = G::cuda_with(context, options).unwrap();
        for k in [2, 5, 1, 2] {
            let mut expected = [7; 4];
            let mut found = [7; 4];
            let on_cpu = cpu.run(&[1; 4], &k, &mut expected);
            let on_gpu = gpu.run(&[1; 4], &k, &mut found).unwrap();
            assert_eq!(
                (on_gpu.total, on_gpu.y, found),
                (on_cpu.total, on_cpu.y, expected)
            );
        }
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn mismatched_lengths_and_contexts_are_refused() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            dim n = 4;
            dim m = 4;
            node x: [u8; n] = fill(1, &mut out);
            #[in_place(x)]
            node y: [u8; m] = fill(2, &mut out[..1]);
            output y;
        }
    }
    each_setting(|context, options| {
        assert_eq!(
            G::cuda_with(context, options, 2, 4)
                .unwrap_err()
                .to_string(),
            "`y` must have 2 elements, but has 4"
        );
        // cudarc tracks each context value apart, so it would not order this slice's work.
        let foreign = dag_runtime::cuda::context(0)
            .unwrap()
            .default_stream()
            .alloc_zeros::<i32>(4)
            .unwrap();
        let error = Head::cuda_with(context, options)
            .unwrap()
            .run(&foreign, &2)
            .unwrap_err();
        assert!(error.to_string().contains("share one `Arc`"), "{error}");
    });
}
