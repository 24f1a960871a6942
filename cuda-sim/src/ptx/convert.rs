//! `cvt`, and the conversions that the other float instructions build on.

use rustc_apfloat::ieee::{BFloat, Double, Half, Single};
use rustc_apfloat::{Float, FloatConvert, Round};

use super::code::{Formula, formula};
use super::types::{Class, Modifiers, Type};

pub const NEAREST: Round = Round::NearestTiesToEven;

/// Every float type fits an `f64` exactly.
#[inline(always)]
pub fn widen(ty: Type, bits: u64) -> f64 {
    match (ty.class, ty.bits) {
        (_, 64) => f64::from_bits(bits),
        (_, 32) => f32::from_bits(bits as u32).into(),
        (Class::BrainFloat, _) => f32::from_bits((bits as u32) << 16).into(),
        _ => f64::from_bits(resize::<Half, Double>(bits & 0xffff, NEAREST)),
    }
}

#[inline(always)]
pub fn narrow(ty: Type, value: f64, round: Round) -> u64 {
    match (ty.class, ty.bits) {
        (_, 64) => value.to_bits(),
        (_, 32) if round == NEAREST => canonical(value as f32),
        _ if value.is_nan() => ty.top_bit() - 1,
        (_, 32) => resize::<Double, Single>(value.to_bits(), round),
        (Class::BrainFloat, _) => resize::<Double, BFloat>(value.to_bits(), round),
        _ => resize::<Double, Half>(value.to_bits(), round),
    }
}

fn resize<From: FloatConvert<To>, To: Float>(bits: u64, round: Round) -> u64 {
    From::from_bits(bits.into())
        .convert_r(round, &mut false)
        .value
        .to_bits() as u64
}

/// A device's single-precision arithmetic makes one NaN only, which is not the host's.
#[inline(always)]
pub fn canonical(value: f32) -> u64 {
    if value.is_nan() {
        0x7fff_ffff
    } else {
        value.to_bits().into()
    }
}

/// Turns a subnormal into a zero of the same sign.
pub fn flush(ty: Type, bits: u64) -> u64 {
    let fraction = match (ty.class, ty.bits) {
        (_, 64) => 52,
        (_, 32) => 23,
        (Class::BrainFloat, _) => 7,
        _ => 10,
    };
    let exponent = (bits & (ty.top_bit() - 1)) >> fraction;
    if exponent == 0 {
        bits >> fraction << fraction
    } else {
        bits
    }
}

pub fn clamp_to_unit(ty: Type, bits: u64) -> u64 {
    let value = widen(ty, bits);
    if value > 0.0 {
        narrow(ty, value.min(1.0), NEAREST)
    } else {
        0
    }
}

fn from_integer(ty: Type, value: i128, round: Round) -> u64 {
    let bits = match (ty.class, ty.bits, i32::try_from(value)) {
        (.., Ok(small)) => return narrow(ty, small.into(), round),
        (_, 64, _) => Double::from_i128_r(value, round).value.to_bits(),
        (_, 32, _) => Single::from_i128_r(value, round).value.to_bits(),
        (Class::BrainFloat, ..) => BFloat::from_i128_r(value, round).value.to_bits(),
        _ => Half::from_i128_r(value, round).value.to_bits(),
    };
    bits as u64
}

pub fn decode(to: Type, from: Type, modifiers: &mut Modifiers) -> Formula {
    let flushes = modifiers.take("ftz");
    let saturates = modifiers.take("sat");
    let round = modifiers.rounding("").unwrap_or(NEAREST);
    let whole = modifiers.rounding("i");
    let flush = move |ty, bits| {
        if flushes && ty == Type::F32 {
            flush(ty, bits)
        } else {
            bits
        }
    };
    let read = move |bits| {
        let value = widen(from, flush(from, bits));
        match whole {
            None => value,
            Some(Round::TowardZero) => value.trunc(),
            Some(Round::TowardNegative) => value.floor(),
            Some(Round::TowardPositive) => value.ceil(),
            Some(_) => value.round_ties_even(),
        }
    };
    let finish = move |bits| {
        if saturates {
            clamp_to_unit(to, flush(to, bits))
        } else {
            flush(to, bits)
        }
    };
    match (to.is_float(), from.is_float()) {
        (false, false) if saturates => formula(1, move |[a, ..]| to.saturate(from.value(a))),
        (false, false) => formula(1, move |[a, ..]| to.extend(from.extend(a))),
        (true, false) => formula(1, move |[a, ..]| {
            finish(from_integer(to, from.value(a), round))
        }),
        (true, true) => formula(1, move |[a, ..]| finish(narrow(to, read(a), round))),
        (false, true) => {
            let nan = if from == Type::F64 || to.bits == 64 {
                to.extend(to.top_bit())
            } else {
                0
            };
            formula(1, move |[a, ..]| match read(a) {
                value if value.is_nan() => nan,
                value => to.saturate(value as i128),
            })
        }
    }
}
