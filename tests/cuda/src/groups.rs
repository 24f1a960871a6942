//! Groups give the CPU's results on a device.

use dag_runtime::{cuda, dag};

use crate::each_setting;
use crate::ops::{add, add_to, scale, sum};

fn concat<const K: usize>(parts: [&[i32]; K], out: &mut [i32]) {
    out.copy_from_slice(&parts.concat());
}

fn accumulate(x: &[i32], total: &mut [i32], out: &mut [i32]) {
    add_to(x, total);
    out.copy_from_slice(total);
}

// SAFETY: the kernel keeps to the first `n` elements, and every slice has at least so many.
cuda::op! {
    twin fn concat<const K: usize>(cuda, parts: [&[i32]; K], out: &mut [i32]) {
        let mut start = 0;
        for part in parts {
            cuda.copy(part, out.slice(start..start + part.len())?)?;
            start += part.len();
        }
        Ok(())
    }

    unsafe twin fn accumulate(cuda, x: &[i32], total: &mut [i32], out: &mut [i32]) {
        let n = x.len().min(total.len());
        cuda.launch(crate::ops::kernel("add"), cuda::Launch::threads(n), (x, total, total, n))?;
        cuda.copy(total.as_ref(), out)
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn stages_states_spreads_and_variants() {
    dag! {
        #[dag(run_on(cpu, cuda))]
        graph G {
            #[tags(column)] input a: [i32; 2];
            #[tags(column)] input b: [i32; 2];
            input extra: [i32; 1];
            group rest = extra;

            group sums = select(tag(column)) >> sum() as move i32;
            group running = select(tag(column))
                >> scale(sums)
                >> #[state(total: [i32; 2] = [0; 2])] accumulate(&mut total);
            node both: [i32; 2] = add(..running, &mut out);
            node all: [i32; running.len() * 2 + rest.len()] = concat([..running, ..rest], &mut out);
            output both, all;
        }
        graph Lean = G without(extra);
    }
    each_setting(|context, options| {
        let mut cpu = G::new();
        let mut gpu = G::cuda_with(context, options).unwrap();
        for round in 1..3 {
            let expected = cpu.run(&[1, 2], &[3, round], &[9]);
            let found = gpu.run(&[1, 2], &[3, round], &[9]).unwrap();
            assert_eq!((found.both, found.all), (expected.both, expected.all));
        }
        let mut lean = Lean::cuda_with(context, options).unwrap();
        assert_eq!(lean.run(&[1, 2], &[3, 4]).unwrap().all, &[3, 6, 21, 28]);
    });
}
