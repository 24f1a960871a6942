//! Integer arithmetic and comparison.

use super::Result;
use super::code::{Formula, formula};
use super::types::{Modifiers, Type};

pub fn decode(name: &str, ty: Type, modifiers: &mut Modifiers) -> Result<Formula> {
    Ok(match name {
        "add" if modifiers.take("sat") => {
            formula(2, move |[a, b, ..]| ty.saturate(ty.value(a) + ty.value(b)))
        }
        "sub" if modifiers.take("sat") => {
            formula(2, move |[a, b, ..]| ty.saturate(ty.value(a) - ty.value(b)))
        }
        "add" => formula(2, |[a, b, ..]| a.wrapping_add(b)),
        "sub" => formula(2, |[a, b, ..]| a.wrapping_sub(b)),
        "mul" | "mad" => {
            let (arity, addend) = if name == "mad" { (3, u64::MAX) } else { (2, 0) };
            match modifiers.one_of(&["lo", "hi", "wide"])? {
                "lo" => formula(arity, move |[a, b, c, _]| {
                    a.wrapping_mul(b).wrapping_add(c & addend)
                }),
                "hi" => formula(arity, move |[a, b, c, _]| {
                    high(ty, a, b).wrapping_add(c & addend)
                }),
                _ => formula(arity, move |[a, b, c, _]| {
                    ty.extend(a)
                        .wrapping_mul(ty.extend(b))
                        .wrapping_add(c & addend)
                }),
            }
        }
        "mul24" | "mad24" => {
            let (arity, addend) = if name == "mad24" {
                (3, u64::MAX)
            } else {
                (2, 0)
            };
            let shift = if modifiers.one_of(&["lo", "hi"])? == "hi" {
                16
            } else {
                0
            };
            let ty = Type { bits: 24, ..ty };
            formula(arity, move |[a, b, c, _]| {
                (ty.extend(a).wrapping_mul(ty.extend(b)) >> shift).wrapping_add(c & addend)
            })
        }
        // Division by zero gives an unspecified value, not a fault.
        "div" => formula(2, move |[a, b, ..]| {
            ty.value(a).checked_div(ty.value(b)).unwrap_or(-1) as u64
        }),
        "rem" => formula(2, move |[a, b, ..]| {
            ty.value(a).checked_rem(ty.value(b)).unwrap_or(-1) as u64
        }),
        "abs" => formula(1, move |[a, ..]| ty.value(a).unsigned_abs() as u64),
        "neg" => formula(1, |[a, ..]| a.wrapping_neg()),
        "min" => formula(
            2,
            move |[a, b, ..]| if ty.rank(a) < ty.rank(b) { a } else { b },
        ),
        "max" => formula(
            2,
            move |[a, b, ..]| if ty.rank(a) > ty.rank(b) { a } else { b },
        ),
        "sad" => formula(3, move |[a, b, c, _]| {
            ty.rank(a).abs_diff(ty.rank(b)).wrapping_add(c)
        }),
        "dp4a" => {
            let left = Type { bits: 8, ..ty };
            let right = Type {
                bits: 8,
                ..modifiers.ty()?
            };
            formula(3, move |[a, b, c, _]| {
                let products =
                    (0..4).map(|byte| left.value(a >> (8 * byte)) * right.value(b >> (8 * byte)));
                c.wrapping_add(products.sum::<i128>() as u64)
            })
        }
        _ => return super::bits::decode(name, ty, modifiers),
    })
}

fn high(ty: Type, a: u64, b: u64) -> u64 {
    (ty.value(a).wrapping_mul(ty.value(b)) >> ty.bits) as u64
}

pub fn compare(ty: Type, modifiers: &mut Modifiers) -> Result<Formula> {
    let tests = ["eq", "ne", "lt", "le", "gt", "ge", "lo", "ls", "hi", "hs"];
    Ok(match modifiers.one_of(&tests)? {
        "eq" => formula(2, move |[a, b, ..]| (ty.rank(a) == ty.rank(b)).into()),
        "ne" => formula(2, move |[a, b, ..]| (ty.rank(a) != ty.rank(b)).into()),
        "lt" | "lo" => formula(2, move |[a, b, ..]| (ty.rank(a) < ty.rank(b)).into()),
        "le" | "ls" => formula(2, move |[a, b, ..]| (ty.rank(a) <= ty.rank(b)).into()),
        "gt" | "hi" => formula(2, move |[a, b, ..]| (ty.rank(a) > ty.rank(b)).into()),
        _ => formula(2, move |[a, b, ..]| (ty.rank(a) >= ty.rank(b)).into()),
    })
}

/// One step of a longer sum, with the carry flag as the fourth operand. Gives the carry out if
/// `carry` is set, and else the result.
pub fn extended(name: &str, ty: Type, half: Option<&str>, carry: bool) -> Formula {
    let carry_in = u64::from(name.ends_with('c'));
    let subtracts = name.starts_with("sub");
    let is_high = half.map(|half| half == "hi");
    formula(
        if half.is_some() { 3 } else { 2 },
        move |[a, b, c, flag]| {
            let (left, right) = match is_high {
                None => (a, b),
                Some(false) => (a.wrapping_mul(b), c),
                Some(true) => (high(ty, a, b), c),
            };
            let left = i128::from(left & ty.mask());
            let right = i128::from(right & ty.mask()) + i128::from(flag & carry_in);
            let total = if subtracts {
                left - right
            } else {
                left + right
            };
            if carry {
                (total >> ty.bits) as u64 & 1
            } else {
                total as u64
            }
        },
    )
}

/// The operation of `atom`, `red` or `redux`.
pub fn combine(ty: Type, modifiers: &mut Modifiers) -> Result<Formula> {
    let names = [
        "add", "min", "max", "and", "or", "xor", "exch", "cas", "inc", "dec",
    ];
    Ok(match modifiers.one_of(&names)? {
        "exch" => formula(2, |[_, new, ..]| new),
        "cas" => formula(3, move |[old, expected, new, _]| {
            if ty.rank(old) == ty.rank(expected) {
                new
            } else {
                old
            }
        }),
        "inc" => formula(2, move |[old, top, ..]| {
            if ty.rank(old) >= ty.rank(top) {
                0
            } else {
                old + 1
            }
        }),
        "dec" => formula(2, move |[old, top, ..]| {
            if old == 0 || ty.rank(old) > ty.rank(top) {
                top
            } else {
                old - 1
            }
        }),
        name if ty.is_float() => {
            modifiers.take("noftz");
            super::float::decode(name, ty, modifiers)?
        }
        name => decode(name, ty, modifiers)?,
    })
}
