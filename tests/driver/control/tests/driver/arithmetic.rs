//! Single operations on edge values and random ones, against Rust's.

use std::hint::black_box;

use crate::support::{Device, on_device, shape};

/// A CUDA expression of `a`, `b` and `c`, and the same in Rust.
type Case<T> = (&'static str, fn(T, T, T) -> u64);

/// Runs each case on each triple of bit patterns. `float` and `double` results give their bits.
fn check<T: Copy + std::fmt::Debug>(
    device: &Device,
    ty: &str,
    decode: fn(u64) -> T,
    edges: &[u64],
    cases: &[Case<T>],
) {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut triples = Vec::new();
    for (&a, &b) in edges.iter().flat_map(|a| edges.iter().map(move |b| (a, b))) {
        triples.push([a, b, edges[rng.usize(..edges.len())]]);
        triples.push([a, b, a].map(|edge| edge ^ rng.u64(..) >> rng.u32(..64)));
    }
    let lines = cases
        .iter()
        .enumerate()
        .map(|(at, case)| format!("o[{at}] = bits({});\n", case.0));
    let kernel = device.compile(&format!(
        "template <class T> __device__ u64 bits(T v) {{ u64 b = 0; memcpy(&b, &v, sizeof v); return b; }}
        #define ASM(op) [&] {{ u32 r; asm(op : \"=r\"(r) : \"r\"(a), \"r\"(b), \"r\"(c)); return r; }}()
        KERNEL(const u64* in, u64* out) {{
            {ty} a = *({ty}*)(in + 3 * GID), b = *({ty}*)(in + 3 * GID + 1), c = *({ty}*)(in + 3 * GID + 2);
            u64* o = out + {} * GID;
            {}
        }}",
        cases.len(),
        lines.collect::<String>()
    ));
    let shape = shape(edges.len() as u32, 2 * edges.len() as u32);
    let found: Vec<u64> = device
        .apply(
            &kernel,
            shape,
            triples.as_flattened(),
            triples.len() * cases.len(),
        )
        .unwrap();
    for (triple, found) in triples.iter().zip(found.chunks(cases.len())) {
        let [a, b, c] = triple.map(decode);
        for ((text, reference), &found) in cases.iter().zip(found) {
            let is_nan = ty == "double" && f64::from_bits(found).is_nan();
            let expected = reference(a, b, c);
            assert!(
                found == expected || is_nan && expected == u64::MAX,
                "{text} of {a:?}, {b:?}, {c:?} is {found:#x}, not {expected:#x}"
            );
        }
    }
}

fn single(value: f32) -> u64 {
    if value.is_nan() {
        0x7fff_ffff
    } else {
        value.to_bits().into()
    }
}

fn double(value: f64) -> u64 {
    if value.is_nan() {
        u64::MAX
    } else {
        value.to_bits()
    }
}

fn word(value: i32) -> u64 {
    (value as u32).into()
}

/// The greatest `f32` that is not above `exact`.
fn down(exact: f64) -> f32 {
    let nearest = exact as f32;
    if f64::from(nearest) > exact {
        nearest.next_down()
    } else {
        nearest
    }
}

const INTEGERS: [u64; 14] = [
    0,
    1,
    2,
    7,
    31,
    32,
    65,
    0x80,
    0x8000,
    0x7fff_ffff,
    0x8000_0000,
    0xffff_ffff,
    1 << 63,
    u64::MAX,
];
const REALS: [f64; 14] = [
    0.0,
    -0.0,
    1.0,
    -1.5,
    2.5,
    0.1,
    1e-40,
    5e-324,
    3e9,
    -1e19,
    3.4e38,
    1.7e308,
    f64::INFINITY,
    f64::NAN,
];

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn words() {
    on_device(|device| {
        check::<u32>(
            device,
            "u32",
            |bits| bits as u32,
            &INTEGERS,
            &[
                ("a * b + c", |a, b, c| {
                    a.wrapping_mul(b).wrapping_add(c).into()
                }),
                ("__umulhi(a, b)", |a, b, _| {
                    (u64::from(a) * u64::from(b)) >> 32
                }),
                ("(i64)(int)a * (int)b", |a, b, _| {
                    (i64::from(a as i32) * i64::from(b as i32)) as u64
                }),
                ("a / (b | 1)", |a, b, _| (a / (b | 1)).into()),
                ("(int)a % (int)(b >> 1 | 1)", |a, b, _| {
                    word(a as i32 % (b >> 1 | 1) as i32)
                }),
                ("(int)a / 7", |a, _, _| word(a as i32 / 7)),
                ("min((int)a, (int)b)", |a, b, _| {
                    word((a as i32).min(b as i32))
                }),
                ("max(a, b)", |a, b, _| a.max(b).into()),
                ("abs((int)(a | 1))", |a, _, _| word(((a | 1) as i32).abs())),
                ("(int)a >> (b & 31)", |a, b, _| word(a as i32 >> (b & 31))),
                ("__popc(a)", |a, _, _| a.count_ones().into()),
                ("__clz(a)", |a, _, _| a.leading_zeros().into()),
                ("__ffs(a)", |a, _, _| {
                    if a == 0 {
                        0
                    } else {
                        u64::from(a.trailing_zeros()) + 1
                    }
                }),
                ("__brev(a)", |a, _, _| a.reverse_bits().into()),
                ("__byte_perm(a, b, 0x0123)", |a, _, _| a.swap_bytes().into()),
                ("__funnelshift_l(a, a, b)", |a, b, _| {
                    a.rotate_left(b).into()
                }),
                ("__funnelshift_rc(a, b, c)", |a, b, c| {
                    word(((u64::from(b) << 32 | u64::from(a)) >> c.min(32)) as i32)
                }),
                ("__usad(a, b, c)", |a, b, c| {
                    a.abs_diff(b).wrapping_add(c).into()
                }),
                ("__mul24(a, b)", |a, b, _| {
                    word(((a << 8) as i32 >> 8).wrapping_mul((b << 8) as i32 >> 8))
                }),
                ("(int)(signed char)a + (short)b", |a, b, _| {
                    word(i32::from(a as i8) + i32::from(b as i16))
                }),
                ("(unsigned short)((unsigned short)a / 3)", |a, _, _| {
                    (a as u16 / 3).into()
                }),
                (r#"ASM("shl.b32 %0, %1, %2;")"#, |a, b, _| {
                    a.unbounded_shl(b).into()
                }),
                (r#"ASM("bfe.s32 %0, %1, 5, 9;")"#, |a, _, _| {
                    word((a << 18) as i32 >> 23)
                }),
                (r#"ASM("bfe.u32 %0, %1, 28, 9;")"#, |a, _, _| {
                    (a >> 28).into()
                }),
                (r#"ASM("bfi.b32 %0, %1, %2, 8, 12;")"#, |a, b, _| {
                    (b & !0xfff00 | a << 8 & 0xfff00).into()
                }),
                (r#"ASM("lop3.b32 %0, %1, %2, %3, 0xca;")"#, |a, b, c| {
                    (a & b | !a & c).into()
                }),
                (r#"ASM("add.sat.s32 %0, %1, %2;")"#, |a, b, _| {
                    word((a as i32).saturating_add(b as i32))
                }),
                (
                    r#"ASM("{ .reg .u32 t; sub.cc.u32 t, %1, %2; subc.u32 %0, %3, 0; }")"#,
                    |a, b, c| c.wrapping_sub((a < b).into()).into(),
                ),
                (
                    r#"ASM("{ .reg .u32 t; add.cc.u32 t, %1, %2; addc.u32 %0, %3, 0; }")"#,
                    |a, b, c| c.wrapping_add((a > !b).into()).into(),
                ),
                ("(float)a", |a, _, _| single(a as f32)),
                ("__int2float_rd(a)", |a, _, _| {
                    single(down((a as i32).into()))
                }),
            ],
        )
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn double_words() {
    on_device(|device| {
        check::<u64>(
            device,
            "u64",
            |bits| bits,
            &INTEGERS,
            &[
                ("a * b - c", |a, b, c| a.wrapping_mul(b).wrapping_sub(c)),
                ("__umul64hi(a, b)", |a, b, _| {
                    ((u128::from(a) * u128::from(b)) >> 64) as u64
                }),
                ("__mul64hi(a, b)", |a, b, _| {
                    ((i128::from(a as i64) * i128::from(b as i64)) >> 64) as u64
                }),
                ("a % (b | 1)", |a, b, _| a % (b | 1)),
                ("(i64)a / (i64)(b >> 1 | 1)", |a, b, _| {
                    (a as i64 / (b >> 1 | 1) as i64) as u64
                }),
                (
                    "(i64)a < (i64)b ? a << (c & 63) : a >> (c & 63)",
                    |a, b, c| {
                        if (a as i64) < b as i64 {
                            a << (c & 63)
                        } else {
                            a >> (c & 63)
                        }
                    },
                ),
                ("__popcll(a) + 100 * __clzll(a)", |a, _, _| {
                    (a.count_ones() + 100 * a.leading_zeros()).into()
                }),
                ("__brevll(a)", |a, _, _| a.reverse_bits()),
                ("(float)(i64)a", |a, _, _| single(a as i64 as f32)),
                ("(double)a", |a, _, _| double(a as f64)),
            ],
        )
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn singles() {
    let edges = REALS.map(|real| (real as f32).to_bits().into());
    on_device(|device| {
        check::<f32>(
            device,
            "float",
            |bits| f32::from_bits(bits as u32),
            &edges,
            &[
                ("a - b", |a, b, _| single(a - b)),
                ("a / b", |a, b, _| single(a / b)),
                ("1 / a", |a, _, _| single(1.0 / a)),
                ("fmaf(a, b, c)", |a, b, c| single(a.mul_add(b, c))),
                ("sqrtf(a)", |a, _, _| single(a.sqrt())),
                ("fmaxf(a, 1)", |a, _, _| single(a.max(1.0))),
                ("rintf(a)", |a, _, _| single(a.round_ties_even())),
                ("roundf(a)", |a, _, _| single(a.round())),
                ("floorf(a)", |a, _, _| single(a.floor())),
                ("__saturatef(a)", |a, _, _| {
                    single(if a > 0.0 { a.min(1.0) } else { 0.0 })
                }),
                (
                    "(a < b) + 2 * !(a >= b) + 4 * (a != b)",
                    |a, b, _| match a.partial_cmp(&b) {
                        Some(order) => [7, 0, 4][(order as i8 + 1) as usize],
                        None => 6,
                    },
                ),
                ("(int)isfinite(a)", |a, _, _| a.is_finite().into()),
                ("__float2int_rn(a)", |a, _, _| {
                    word(a.round_ties_even() as i32)
                }),
                ("__float2uint_rz(a)", |a, _, _| (a as u32).into()),
                ("__float2ll_ru(a)", |a, _, _| {
                    if a.is_nan() {
                        1 << 63
                    } else {
                        a.ceil() as i64 as u64
                    }
                }),
                // A product of two singles is exact as a double.
                ("__fmul_rd(a, b)", |a, b, _| {
                    single(down(f64::from(a) * f64::from(b)))
                }),
                ("__fmul_ru(a, b)", |a, b, _| {
                    single(-down(-f64::from(a) * f64::from(b)))
                }),
                ("__fmul_rz(a, b)", |a, b, _| {
                    single(down((f64::from(a) * f64::from(b)).abs()).copysign(a * b))
                }),
                ("__fdiv_rd(a, b)", |a, b, _| {
                    single(down(f64::from(a) / f64::from(b)))
                }),
                ("__fsqrt_ru(a)", |a, _, _| {
                    single(-down(-f64::from(a).sqrt()))
                }),
            ],
        )
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn doubles() {
    on_device(|device| {
        check::<f64>(
            device,
            "double",
            f64::from_bits,
            &REALS.map(f64::to_bits),
            &[
                ("a * b", |a, b, _| double(a * b)),
                ("a / b", |a, b, _| double(a / b)),
                ("fma(a, b, c)", |a, b, c| double(a.mul_add(b, c))),
                ("sqrt(a)", |a, _, _| double(a.sqrt())),
                ("fmin(fabs(a), fabs(b))", |a, b, _| {
                    double(black_box(a.abs() * 1.0).min(black_box(b.abs() * 1.0)))
                }),
                ("trunc(a)", |a, _, _| double(a.trunc())),
                ("isnan(a) ? 0 : (float)a", |a, _, _| {
                    if a.is_nan() { 0 } else { single(a as f32) }
                }),
                ("isnan(a) ? 0 : __double2float_rd(a)", |a, _, _| {
                    if a.is_nan() { 0 } else { single(down(a)) }
                }),
                ("__double2int_rd(a)", |a, _, _| {
                    word(if a.is_nan() {
                        i32::MIN
                    } else {
                        a.floor() as i32
                    })
                }),
                ("__dadd_ru(1.0, fabs(a) < 1e-30 ? a : 0)", |a, _, _| {
                    double(if a > 0.0 && a < 1e-30 {
                        1f64.next_up()
                    } else {
                        1.0
                    })
                }),
                ("__dsqrt_rd(a * 0 + 2)", |a, _, _| {
                    double((a * 0.0 + 2.0).sqrt().next_down())
                }),
            ],
        )
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn halves() {
    on_device(|device| {
        let kernel = device.compile(
            r#"KERNEL(const float* in, float* out) {
            asm("{ .reg .b16 h; cvt.rn.f16.f32 h, %1; add.f16 h, h, h; cvt.f32.f16 %0, h; }"
                : "=f"(out[TID]) : "f"(in[TID]));
        }"#,
        );
        let found: Vec<f32> = device
            .apply(&kernel, shape(1, 4), &[2049f32, 2051.0, 40000.0, 6e-8], 4)
            .unwrap();
        assert_eq!(found, [4096.0, 4104.0, f32::INFINITY, 2f32.powi(-23)]);
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn library_functions_are_within_their_error_bounds() {
    type Function = (&'static str, fn(f64) -> f64);
    let functions: [Function; 9] = [
        ("exp", f64::exp),
        ("log", f64::ln),
        ("sin", f64::sin),
        ("cos", f64::cos),
        ("tan", f64::tan),
        ("tanh", f64::tanh),
        ("atan", f64::atan),
        ("cbrt", f64::cbrt),
        ("rsqrt", |x| 1.0 / x.sqrt()),
    ];
    // The large arguments take the sine's slow path, with its table and local array.
    let inputs = [1e-20f32, 0.3, 1.0, 2.5, 40.0, 80.0, 1e6, 3e30].map(f64::from);
    on_device(|device| {
        for (ty, epsilon, largest) in [
            ("float", f32::EPSILON.into(), f32::MAX.into()),
            ("double", f64::EPSILON, f64::MAX),
        ] {
            let calls = functions
                .map(|(name, _)| format!("*out++ = {name}(x);"))
                .concat();
            let kernel = device.compile(&format!("KERNEL(const double* in, double* out) {{ {ty} x = in[TID]; out += 9 * TID; {calls} }}"));
            let found: Vec<f64> = device.apply(&kernel, shape(1, 8), &inputs, 72).unwrap();
            for (at, found) in found.into_iter().enumerate() {
                let (x, (name, reference)) = (inputs[at / 9], functions[at % 9]);
                let is_close = (found - reference(x)).abs() <= 4.0 * epsilon * reference(x).abs();
                assert!(
                    is_close || reference(x) > largest && found == f64::INFINITY,
                    "{ty} {name}({x}) is {found}"
                );
            }
        }
    });
}
