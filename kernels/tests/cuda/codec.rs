use dag_kernels::codec::*;
use dag_runtime::dag;
use dag_sim_control::Gpu;

use crate::support::*;

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn quantiser() {
    dag! {
        #[dag(run_on(cpu, cuda), error = Error)]
        graph G {
            dim n = 100;
            dim slots = 10;
            input x: [f32; n];
            input bound: f64;
            node q: { codes: [i32; n], positions: [u32; slots], exact: [i32; slots], len: u32 } =
                quantise(&x, bound, &mut out.codes, &mut out.positions, &mut out.exact, &mut out.len)?;
            node back: [f32; n] = dequantise(&q.codes, &q.positions, &q.exact, q.len, bound, &mut out)?;
            node relative: f64 = relative_bound(&x, bound);
            node rough: [f32; n] = dequantise(&q.codes, &q.positions, &q.exact, 0, relative, &mut out)?;
            output q.codes as codes, q.positions as positions, q.exact as exact, q.len as len;
            output back, relative, rough;
        }
    }
    let _gpu = Gpu::lock();
    let run = |x: &[f32], slots: usize, bound: f64| same!(G(x.len(), slots), (x, &bound) => codes, positions, exact, len, back, relative, rough);
    for n in LENGTHS {
        assert!(run(&awkward(n, 1), n, 4e-5));
    }
    for bound in [f64::NAN, -1.0, 0.0, 1e-320, 1e-45, 0.5, 1e37, f64::INFINITY] {
        assert!(run(&awkward(300, 2), 300, bound));
    }
    let mut rare = finite(3000, 3);
    (rare[700], rare[2999]) = (f32::NAN, f32::INFINITY);
    assert_eq!(
        [0, 1, 2].map(|slots| run(&rare, slots, 0.25)),
        [false, false, true]
    );
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn predictors_and_runs() {
    macro_rules! check {
        ($ty:ty, $shapes:expr) => {{
            type T = $ty;
            dag! {
                #[dag(run_on(cpu, cuda), error = Error)]
                graph G {
                    dim n = 100;
                    dim slots = 10;
                    input x: [T; n];
                    input shape: [usize; 3];
                    node residuals: [T; n] = lorenzo(&x, shape, &mut out);
                    node grid: [T; n] = unlorenzo(&x, shape, &mut out);
                    node steps: [T; n] = delta(&x, &mut out);
                    node sums: [T; n] = undelta(&x, &mut out);
                    node r: { values: [T; slots], lengths: [u32; slots], len: u32 } =
                        encode_runs(&x, &mut out.values, &mut out.lengths, &mut out.len)?;
                    node back: [T; n] = decode_runs(&r.values, &r.lengths, r.len, &mut out)?;
                    output residuals, grid, steps, sums, back;
                    output r.values as values, r.lengths as lengths, r.len as len;
                }
            }
            let run = |x: &[T], shape: [usize; 3], slots: usize| {
                same!(G(x.len(), slots), (x, &shape) => residuals, grid, steps, sums, values, lengths, len, back)
            };
            for shape in $shapes {
                let n = shape.iter().product();
                assert!(run(&runs(n, 4), shape, n));
            }
            let x = [1, 1, 2, 3, 3, 3];
            assert_eq!([0, 2, 3].map(|slots| run(&x, [6, 1, 1], slots)), [false, false, true]);
        }};
    }
    let _gpu = Gpu::lock();
    let thin = [
        [0, 3, 3],
        [3, 3, 0],
        [1; 3],
        [1, 70, 1],
        [1, 1, 300],
        [2, 1100, 1],
        [4099, 1, 1],
    ];
    check!(
        i32,
        thin.into_iter()
            .chain([[300, 3, 2], [32, 33, 3], [5, 3, 70]])
    );
    check!(u8, [[37, 5, 4]]);
    check!(i16, [[37, 5, 4]]);
    check!(u64, [[37, 5, 4]]);
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn zigzag_planes_and_zeros() {
    dag! {
        #[dag(run_on(cpu, cuda), error = Error)]
        graph G {
            dim n = 100;
            dim room = 10;
            input x: [i32; n];
            input bytes: [u8; n];
            node words: [u32; n] = zigzag(&x, &mut out);
            // Planes at an odd address.
            #[zeroed]
            #[align(4)]
            node planes: [u8; 1 + 32 * n.div_ceil(8)] = bitshuffle(&words, &mut out[1..]);
            node again: [u32; n] = unbitshuffle(&planes[1..], &mut out);
            node signed: [i32; n] = unzigzag(&again, &mut out);
            node z: { mask: [u8; n.div_ceil(8)], kept: [u8; room], len: u32 } =
                eliminate_zeros(&bytes, &mut out.mask, &mut out.kept, &mut out.len)?;
            node back: [u8; n] = restore_zeros(&z.mask, &z.kept, z.len, &mut out)?;
            output words, planes, again, signed, z.mask as mask, z.kept as kept, z.len as len, back;
        }
    }
    let _gpu = Gpu::lock();
    let run = |bytes: &[u8], room: usize| {
        let x = random::<i32>(bytes.len(), 5);
        same!(G(x.len(), room), (&x, bytes) => words, planes, again, signed, mask, kept, len, back)
    };
    for n in LENGTHS {
        assert!(run(&runs(n, 6), n));
    }
    assert_eq!(
        [0, 299, 300].map(|room| run(&[1; 300], room)),
        [false, false, true]
    );
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn packing() {
    dag! {
        #[dag(run_on(cpu, cuda), error = Error)]
        graph Fitted {
            dim n = 100;
            input x: [u32; n];
            node width: u32 = bit_width(&x);
            node p: { words: [u32; n], len: u32 } = pack_bits(&x, width, &mut out.words, &mut out.len)?;
            node back: [u32; n] = unpack_bits(&p.words, width, &mut out)?;
            output width, p.words as words, p.len as len, back;
        }

        #[dag(run_on(cpu, cuda), error = Error)]
        graph Given {
            dim n = 100;
            dim room = 100;
            input x: [u32; n];
            input width: u32;
            node p: { words: [u32; room], len: u32 } = pack_bits(&x, width, &mut out.words, &mut out.len)?;
            output p.words as words, p.len as len;
        }
    }
    let _gpu = Gpu::lock();
    for (width, n) in (0..=32).zip(LENGTHS.into_iter().rev().cycle()) {
        let cut = |x: u32| ((u64::from(x) << width) >> 32) as u32;
        let x: Vec<u32> = random(n, 7).into_iter().map(cut).collect();
        assert!(same!(Fitted(n), (&x) => width, words, len, back));
    }
    let x = vec![5; 300];
    for (width, room, fits) in [
        (3, 29, true),
        (3, 28, false),
        (2, 300, false),
        (2, 0, false),
        (33, 400, false),
        (!0, 1, false),
    ] {
        assert_eq!(same!(Given(300, room), (&x, &width) => words, len), fits);
    }
}

/// Each output is all of its arena, so that the simulated driver sees a write beyond it.
#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn inverses_keep_to_their_memory_on_any_data() {
    dag! {
        #[dag(run_on(cpu, cuda), error = Error)]
        graph Outliers {
            dim n = 100;
            input codes: [i32; n];
            input positions: [u32; 4];
            input len: u32;
            node x: [f32; n] = dequantise(&codes, &positions, &[1, 2, 3, 4], len, 0.5, &mut out)?;
            output x;
        }

        #[dag(run_on(cpu, cuda), error = Error)]
        graph Runs {
            dim n = 100;
            input lengths: [u32; 4];
            input len: u32;
            node x: [u8; n] = decode_runs(&[1_u8, 2, 3, 4], &lengths, len, &mut out)?;
            output x;
        }

        #[dag(run_on(cpu, cuda), error = Error)]
        graph Zeros {
            dim n = 100;
            input mask: [u8; n.div_ceil(8)];
            input kept: [u8; 4];
            input len: u32;
            node x: [u8; n] = restore_zeros(&mask, &kept, len, &mut out)?;
            output x;
        }

        #[dag(run_on(cpu, cuda), error = Error)]
        graph Packed {
            dim n = 100;
            input words: [u32; 4];
            input width: u32;
            node x: [u32; n] = unpack_bits(&words, width, &mut out)?;
            output x;
        }
    }
    let _gpu = Gpu::lock();
    let mut seen = [[false; 2]; 4];
    let masks = [vec![0; 8], vec![0xff; 8], vec![1, 0, 6, 0, 0, 0, 0, 0xf8]];
    let tables = [
        [0, 9, 10, 41],
        [9, 9, 9, 33],
        [5, 3, 5, 60],
        [!0, 61, 0, 0],
        [60, 0, 1 << 20, 0],
    ];
    for (case, table) in tables.into_iter().enumerate() {
        for len in [0, 2, 4, 5, !0] {
            let outcomes = [
                same!(Outliers(60), (&[7; 60], &table, &len) => x),
                same!(Runs(60), (&table, &len) => x),
                same!(Zeros(60), (&masks[case % 3], &[1, 2, 3, 4], &len) => x),
                same!(Packed(60), (&table, &len) => x),
            ];
            for (seen, is_ok) in seen.iter_mut().zip(outcomes) {
                seen[usize::from(is_ok)] = true;
            }
        }
    }
    assert_eq!(seen, [[true; 2]; 4]);
}
