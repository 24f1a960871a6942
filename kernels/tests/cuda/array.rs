use dag_kernels::array::*;
use dag_runtime::{cuda, dag};
use dag_sim_control::Gpu;

use crate::support::*;

macro_rules! reductions {
    ($ty:ty, $x:expr, $low:expr, $high:expr, $bins:expr) => {{
        type T = $ty;
        dag! {
            #[dag(run_on(cpu, cuda))]
            graph G {
                dim n = 100;
                dim bins = 10;
                input x: [T; n];
                input low: f64;
                input high: f64;
                node total: T = sum(&x);
                node least: T = min(&x);
                node most: T = max(&x);
                node counts: [u32; bins] = histogram(&x, low, high, &mut out);
                output total, least, most, counts;
            }
        }
        let x: Vec<T> = $x;
        assert!(same!(G(x.len(), $bins), (&x, &$low, &$high) => total, least, most, counts));
    }};
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn reductions_and_histograms() {
    let _gpu = Gpu::lock();
    let wide = |x: Vec<f32>| x.into_iter().map(|x| f64::from(x) / 3.0).collect();
    for n in LENGTHS {
        reductions!(f32, finite(n, 1), -100.0, 900.5, 37);
        reductions!(f32, awkward(n, 2), f64::NEG_INFINITY, 1.0, 3);
    }
    reductions!(f32, vec![0.0, -0.0, f32::NAN], 0.0, 1.0, 1);
    for x in [finite(5000, 3), awkward(300, 4)] {
        reductions!(f64, wide(x), -1.0, 1.0, 4096);
    }
    reductions!(u8, random(5000, 5), 0.0, 256.0, 256);
    reductions!(i8, random(300, 5), -100.0, 100.0, 7);
    reductions!(u16, random(5000, 5), 0.0, 65536.0, 4097);
    reductions!(i16, random(300, 5), -1e4, 1e4, 7);
    reductions!(u32, random(300, 5), 0.0, 4e9, 7);
    reductions!(i32, random(300, 5), -1e9, 1e9, 7);
    reductions!(u64, random(300, 5), 0.0, 1e19, 7);
    reductions!(i64, random(300, 5), -5e18, 5e18, 7);
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn a_sum_of_three_passes_keeps_its_order() {
    dag! {
        #[dag(run_on(cpu, cuda))]
        graph G {
            dim n = 100;
            input x: [f32; n];
            node total: f32 = sum(&x);
            output total;
        }
    }
    let _gpu = Gpu::lock();
    let x = finite(2048 * 2050 + 3, 6);
    assert!(same!(G(x.len()), (&x) => total));
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn scans() {
    macro_rules! scans {
        ($ty:ty, $lengths:expr) => {{
            type T = $ty;
            dag! {
                #[dag(run_on(cpu, cuda))]
                graph G {
                    dim n = 100;
                    input x: [T; n];
                    node inclusive: [T; n] = inclusive_scan(&x, &mut out);
                    node exclusive: [T; n] = exclusive_scan(&x, &mut out);
                    output inclusive, exclusive;
                }
            }
            for n in $lengths {
                assert!(same!(G(n), (&random::<T>(n, 7)) => inclusive, exclusive));
            }
        }};
    }
    let _gpu = Gpu::lock();
    scans!(i32, LENGTHS.into_iter().chain([256 * 256 + 1]));
    scans!(u8, [5, 9000]);
    scans!(i16, [5, 9000]);
    scans!(u64, [5, 9000]);
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn maths() {
    dag! {
        #[dag(run_on(cpu, cuda))]
        graph G {
            dim n = 100;
            input a: [f32; n];
            input b: [f32; n];
            input c: [f32; n];
            node added: [f32; n] = add(&a, &b, &mut out);
            node taken: [f32; n] = subtract(&a, &b, &mut out);
            node product: [f32; n] = multiply(&a, &b, &mut out);
            node ratio: [f32; n] = divide(&a, &b, &mut out);
            node lesser: [f32; n] = minimum(&a, &b, &mut out);
            node greater: [f32; n] = maximum(&a, &b, &mut out);
            node fused: [f32; n] = multiply_add(&a, &b, &c, &mut out);
            node scaled: [f32; n] = scale(&a, 0.3, &mut out);
            node moved: [f32; n] = offset(&a, 0.3, &mut out);
            node negated: [f32; n] = negate(&a, &mut out);
            node size: [f32; n] = abs(&a, &mut out);
            node root: [f32; n] = sqrt(&a, &mut out);
            node far: f64 = largest_error(&a, &b);
            node near: f64 = largest_error(&moved, &added);
            output added, taken, product, ratio, lesser, greater, fused, scaled, moved;
            output negated, size, root, far, near;
        }
    }
    let _gpu = Gpu::lock();
    for (n, data) in [
        (0, finite as fn(_, _) -> _),
        (2049, finite),
        (1001, awkward),
    ] {
        let [a, b, c] = [1, 2, 3].map(|seed| data(n, seed));
        assert!(same!(G(n), (&a, &b, &c) =>
            added, taken, product, ratio, lesser, greater, fused, scaled, moved, negated, size, root, far, near));
    }
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn a_wrong_length_is_an_error_at_its_node() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            node short: [f32; 2] = negate(&[1.0_f32; 3], &mut out);
            output short;
        }
    }
    let _gpu = Gpu::lock();
    assert_eq!(
        G::cuda(&cuda::context(0).unwrap()).unwrap_err().to_string(),
        "node `short` failed: negate: its input and output must have one length"
    );
}
