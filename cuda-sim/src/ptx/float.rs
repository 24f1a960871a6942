//! Floating-point arithmetic. The host rounds to nearest; every other case is done in software.

use std::cmp::Ordering;
use std::num::FpCategory;

use rustc_apfloat::ieee::{BFloat, Double, Half, Single};
use rustc_apfloat::{Float, Round};

use super::Result;
use super::bits::UNKNOWN;
use super::code::{Formula, formula};
use super::convert::{NEAREST, canonical, clamp_to_unit, flush, narrow, widen};
use super::types::{Class, Modifiers, Type};

pub fn decode(name: &str, ty: Type, modifiers: &mut Modifiers) -> Result<Formula> {
    let flushes = modifiers.take("ftz");
    let saturates = modifiers.take("sat");
    let plain = plain(name, ty, modifiers)?;
    if !flushes && !saturates {
        return Ok(plain);
    }
    Ok(formula(plain.arity, move |operands| {
        let flush = |value| if flushes { flush(ty, value) } else { value };
        let result = flush(plain.function.lane(operands.map(flush)));
        if saturates {
            clamp_to_unit(ty, result)
        } else {
            result
        }
    }))
}

fn plain(name: &str, ty: Type, modifiers: &mut Modifiers) -> Result<Formula> {
    let sign = ty.top_bit();
    let round = modifiers.rounding("").unwrap_or(NEAREST);
    // An approximation gets the nearest value, which is within every stated error bound.
    let approximate = modifiers.any(&["approx", "full"]).is_some();
    let through_f64 = |function: fn(f64) -> f64| {
        formula(1, move |[a, ..]| narrow(ty, function(widen(ty, a)), round))
    };
    Ok(match name {
        "add" => arithmetic(Arithmetic::Add, ty, round),
        "sub" => arithmetic(Arithmetic::Subtract, ty, round),
        "mul" => arithmetic(Arithmetic::Multiply, ty, round),
        "div" => arithmetic(Arithmetic::Divide, ty, round),
        "fma" | "mad" => arithmetic(Arithmetic::Fused, ty, round),
        "rcp" => {
            let divide = arithmetic(Arithmetic::Divide, ty, round);
            let one = narrow(ty, 1.0, round);
            formula(1, move |[a, ..]| divide.function.lane([one, a, 0, 0]))
        }
        "sqrt" => formula(1, move |[a, ..]| {
            narrow(ty, square_root(widen(ty, a), round), round)
        }),
        "abs" => formula(1, move |[a, ..]| a & !sign),
        "neg" => formula(1, move |[a, ..]| a ^ sign),
        "copysign" => formula(2, move |[a, b, ..]| a & sign | b & !sign),
        "min" | "max" => {
            let wanted = if name == "min" {
                Ordering::Less
            } else {
                Ordering::Greater
            };
            let keeps_nan = modifiers.take("NaN");
            formula(2, move |[a, b, ..]| {
                let x = widen(ty, a);
                let y = widen(ty, b);
                match (x.is_nan(), y.is_nan()) {
                    (false, false) if x.total_cmp(&y) == wanted => a,
                    (false, false) => b,
                    (false, true) if !keeps_nan => a,
                    (true, false) if !keeps_nan => b,
                    _ => sign - 1,
                }
            })
        }
        "testp" => {
            let tests = [
                "finite",
                "infinite",
                "number",
                "notanumber",
                "normal",
                "subnormal",
            ];
            let test: fn(FpCategory) -> bool = match modifiers.one_of(&tests)? {
                "finite" => |class| !matches!(class, FpCategory::Nan | FpCategory::Infinite),
                "infinite" => |class| class == FpCategory::Infinite,
                "number" => |class| class != FpCategory::Nan,
                "notanumber" => |class| class == FpCategory::Nan,
                "normal" => |class| matches!(class, FpCategory::Normal | FpCategory::Zero),
                _ => |class| class == FpCategory::Subnormal,
            };
            formula(1, move |[a, ..]| {
                let is_subnormal = flush(ty, a) != a;
                test(if is_subnormal {
                    FpCategory::Subnormal
                } else {
                    widen(ty, a).classify()
                })
                .into()
            })
        }
        "rsqrt" if approximate => through_f64(|x| 1.0 / x.sqrt()),
        "ex2" if approximate => through_f64(f64::exp2),
        "lg2" if approximate => through_f64(f64::log2),
        "sin" if approximate => through_f64(f64::sin),
        "cos" if approximate => through_f64(f64::cos),
        "tanh" if approximate => through_f64(f64::tanh),
        _ => return Err(UNKNOWN.into()),
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Fused,
}

fn arithmetic(op: Arithmetic, ty: Type, round: Round) -> Formula {
    macro_rules! native {
        ($read:expr, $write:expr) => {
            match op {
                Arithmetic::Add => formula(2, |[a, b, ..]| $write($read(a) + $read(b))),
                Arithmetic::Subtract => formula(2, |[a, b, ..]| $write($read(a) - $read(b))),
                Arithmetic::Multiply => formula(2, |[a, b, ..]| $write($read(a) * $read(b))),
                Arithmetic::Divide => formula(2, |[a, b, ..]| $write($read(a) / $read(b))),
                Arithmetic::Fused => formula(3, |[a, b, c, _]| {
                    $write($read(a).mul_add($read(b), $read(c)))
                }),
            }
        };
    }
    fn single(bits: u64) -> f32 {
        f32::from_bits(bits as u32)
    }
    match (ty.class, ty.bits, round) {
        (_, 32, NEAREST) => native!(single, canonical),
        (_, 64, NEAREST) => native!(f64::from_bits, f64::to_bits),
        (_, 32, _) => software::<Single>(op, ty, round),
        (_, 64, _) => software::<Double>(op, ty, round),
        (Class::BrainFloat, ..) => software::<BFloat>(op, ty, round),
        _ => software::<Half>(op, ty, round),
    }
}

fn software<F: Float>(op: Arithmetic, ty: Type, round: Round) -> Formula {
    formula(
        if op == Arithmetic::Fused { 3 } else { 2 },
        move |operands| {
            let [a, b, c, _] = operands.map(|bits| F::from_bits((bits & ty.mask()).into()));
            let result = match op {
                Arithmetic::Add => a.add_r(b, round),
                Arithmetic::Subtract => a.sub_r(b, round),
                Arithmetic::Multiply => a.mul_r(b, round),
                Arithmetic::Divide => a.div_r(b, round),
                Arithmetic::Fused => a.mul_add_r(b, c, round),
            }
            .value;
            if result.is_nan() && ty.bits < 64 {
                ty.top_bit() - 1
            } else {
                result.to_bits() as u64
            }
        },
    )
}

fn square_root(x: f64, round: Round) -> f64 {
    let root = x.sqrt();
    if round == NEAREST || !root.is_normal() {
        return root;
    }
    // Scaled so that the remainder, whose sign says how the root was rounded, cannot underflow.
    let scale = if x < 1.0 { 2f64.powi(200) } else { 1.0 };
    let excess = (root * scale).mul_add(root * scale, -x * scale * scale);
    match round {
        Round::TowardPositive if excess < 0.0 => root.next_up(),
        Round::TowardZero | Round::TowardNegative if excess > 0.0 => root.next_down(),
        _ => root,
    }
}

pub fn compare(ty: Type, modifiers: &mut Modifiers) -> Result<Formula> {
    let tests = [
        "eq", "ne", "lt", "le", "gt", "ge", "equ", "neu", "ltu", "leu", "gtu", "geu", "num", "nan",
    ];
    let test = modifiers.one_of(&tests)?;
    let if_unordered = test.ends_with('u') || test == "nan";
    let [if_less, if_equal, if_greater] = match test.trim_end_matches('u') {
        "eq" => [false, true, false],
        "ne" => [true, false, true],
        "lt" => [true, false, false],
        "le" => [true, true, false],
        "gt" => [false, false, true],
        "ge" => [false, true, true],
        other => [other == "num"; 3],
    };
    let flushes = modifiers.take("ftz");
    Ok(formula(2, move |[a, b, ..]| {
        let read = |bits| widen(ty, if flushes { flush(ty, bits) } else { bits });
        u64::from(match read(a).partial_cmp(&read(b)) {
            Some(Ordering::Less) => if_less,
            Some(Ordering::Equal) => if_equal,
            Some(Ordering::Greater) => if_greater,
            None => if_unordered,
        })
    }))
}
