//! Single operations on edge values and random ones, against Rust's.

use crate::support::{Device, on_device, shape};

/// A CUDA expression of `a`, `b` and `c`, and the same in Rust.
pub type Case<T> = (&'static str, fn(T, T, T) -> u64);

/// Runs each case on each triple of bit patterns. `float` and `double` results give their bits.
pub fn check<T: Copy + std::fmt::Debug>(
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
        "template <class T>
        __device__ u64 bits(T v) {{ u64 b = 0; memcpy(&b, &v, sizeof v); return b; }}
        #define ASM(op) [&] {{ u32 r; \\
            asm(op : \"=r\"(r) : \"r\"(a), \"r\"(b), \"r\"(c)); return r; }}()
        KERNEL(const u64* in, u64* out) {{
            {ty} a = *({ty}*)(in + 3 * GID), b = *({ty}*)(in + 3 * GID + 1);
            {ty} c = *({ty}*)(in + 3 * GID + 2);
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

pub fn single(value: f32) -> u64 {
    if value.is_nan() {
        0x7fff_ffff
    } else {
        value.to_bits().into()
    }
}

pub fn double(value: f64) -> u64 {
    if value.is_nan() {
        u64::MAX
    } else {
        value.to_bits()
    }
}

pub fn word(value: i32) -> u64 {
    (value as u32).into()
}

/// The greatest `f32` that is not above `exact`.
pub fn down(exact: f64) -> f32 {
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
