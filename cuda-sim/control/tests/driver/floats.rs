//! Floating-point operations, in every rounding mode, against Rust's.

use crate::arithmetic::{check, double, down, single, word};
use crate::support::{on_device, shape};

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
                    double(a.abs().min(b.abs()))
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
            let kernel = device.compile(&format!(
                "KERNEL(const double* in, double* out) {{
                {ty} x = in[TID]; out += 9 * TID; {calls}
            }}"
            ));
            let found: Vec<f64> = device.apply(&kernel, shape(1, 8), &inputs, 72).unwrap();
            for (at, found) in found.into_iter().enumerate() {
                let x = inputs[at / 9];
                let (name, reference) = functions[at % 9];
                let is_close = (found - reference(x)).abs() <= 4.0 * epsilon * reference(x).abs();
                assert!(
                    is_close || reference(x) > largest && found == f64::INFINITY,
                    "{ty} {name}({x}) is {found}"
                );
            }
        }
    });
}
