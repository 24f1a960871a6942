//! Logic, shifts and bit fields.

use super::Result;
use super::code::{Formula, formula};
use super::types::{Modifiers, Type};

pub const UNKNOWN: &str = "the simulator does not know this instruction";

pub fn decode(name: &str, ty: Type, modifiers: &mut Modifiers) -> Result<Formula> {
    let mask = ty.mask();
    Ok(match name {
        "and" => formula(2, |[a, b, ..]| a & b),
        "or" => formula(2, |[a, b, ..]| a | b),
        "xor" => formula(2, |[a, b, ..]| a ^ b),
        "not" => formula(1, |[a, ..]| !a),
        "cnot" => formula(1, move |[a, ..]| (a & mask == 0).into()),
        "shl" => formula(2, |[a, b, ..]| a.unbounded_shl(b as u32)),
        "shr" if ty.is_signed() => formula(2, move |[a, b, ..]| {
            (ty.extend(a) as i64).unbounded_shr(b as u32) as u64
        }),
        "shr" => formula(2, move |[a, b, ..]| (a & mask).unbounded_shr(b as u32)),
        "popc" => formula(1, move |[a, ..]| (a & mask).count_ones().into()),
        "clz" => formula(1, move |[a, ..]| {
            ((a & mask).leading_zeros() + ty.bits - 64).into()
        }),
        "brev" => formula(1, move |[a, ..]| a.reverse_bits() >> (64 - ty.bits)),
        "bfind" => {
            let as_shift = modifiers.take("shiftamt");
            formula(1, move |[a, ..]| {
                let value = ty.value(a);
                match value.max(!value).checked_ilog2() {
                    None => u64::MAX,
                    Some(bit) if as_shift => (ty.bits - 1 - bit).into(),
                    Some(bit) => bit.into(),
                }
            })
        }
        "bfe" => formula(3, move |[a, start, length, _]| match length as u8 {
            0 => 0,
            length => {
                let field = Type {
                    bits: u32::from(length).min(64),
                    ..ty
                };
                field.extend(ty.value(a).unbounded_shr((start as u8).into()) as u64)
            }
        }),
        "bfi" => formula(4, |[field, into, start, length]| {
            let start = (start as u8).into();
            let hole = (!u64::MAX.unbounded_shl((length as u8).into())).unbounded_shl(start);
            into & !hole | field.unbounded_shl(start) & hole
        }),
        "prmt" => formula(3, |[a, b, selectors, _]| {
            let bytes = join(a, b).to_le_bytes();
            (0..4).fold(0, |result, at| {
                let selector = selectors >> (4 * at);
                let byte = bytes[selector as usize & 7];
                let byte = if selector & 8 == 0 {
                    byte
                } else {
                    (byte as i8 >> 7) as u8
                };
                result | u64::from(byte) << (8 * at)
            })
        }),
        "shf" => {
            let left = modifiers.one_of(&["l", "r"])? == "l";
            let clamps = modifiers.one_of(&["clamp", "wrap"])? == "clamp";
            formula(3, move |[low, high, count, _]| {
                let count = if clamps {
                    (count as u32).min(32)
                } else {
                    count as u32 & 31
                };
                join(low, high) >> if left { 32 - count } else { count }
            })
        }
        "lop3" => formula(4, |[a, b, c, table]| {
            (0..8)
                .filter(|row| table >> row & 1 == 1)
                .fold(0, |result, row| {
                    let literal =
                        |value: u64, bit: u32| if row & bit == 0 { !value } else { value };
                    result | literal(a, 4) & literal(b, 2) & literal(c, 1)
                })
        }),
        _ => return Err(UNKNOWN.into()),
    })
}

fn join(low: u64, high: u64) -> u64 {
    high << 32 | low & 0xffff_ffff
}
