//! Operand types, and the dotted modifiers of an opcode.

use rustc_apfloat::Round;

use super::Result;

#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    Unsigned,
    Signed,
    Float,
    BrainFloat,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Type {
    pub class: Class,
    pub bits: u32,
}

impl Type {
    pub const U32: Self = Self {
        class: Class::Unsigned,
        bits: 32,
    };
    pub const U64: Self = Self {
        class: Class::Unsigned,
        bits: 64,
    };
    pub const F32: Self = Self {
        class: Class::Float,
        bits: 32,
    };
    pub const F64: Self = Self {
        class: Class::Float,
        bits: 64,
    };

    pub fn named(name: &str) -> Option<Self> {
        let (class, bits) = match (name, name.split_at_checked(1)?) {
            ("pred", _) => (Class::Unsigned, 1),
            ("bf16", _) => (Class::BrainFloat, 16),
            (_, ("b" | "u", bits @ ("8" | "16" | "32" | "64"))) => {
                (Class::Unsigned, bits.parse().ok()?)
            }
            (_, ("s", bits @ ("8" | "16" | "32" | "64"))) => (Class::Signed, bits.parse().ok()?),
            (_, ("f", bits @ ("16" | "32" | "64"))) => (Class::Float, bits.parse().ok()?),
            _ => return None,
        };
        Some(Self { class, bits })
    }

    pub fn bytes(self) -> usize {
        self.bits.div_ceil(8) as usize
    }

    pub fn is_float(self) -> bool {
        matches!(self.class, Class::Float | Class::BrainFloat)
    }

    pub fn is_signed(self) -> bool {
        self.class == Class::Signed
    }

    pub fn mask(self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }

    pub fn top_bit(self) -> u64 {
        1 << (self.bits - 1)
    }

    /// Truncates a register to this type and extends it to 64 bits again.
    #[inline(always)]
    pub fn extend(self, value: u64) -> u64 {
        let sign = if self.is_signed() { self.top_bit() } else { 0 };
        ((value & self.mask()) ^ sign).wrapping_sub(sign)
    }

    /// The integer that a register holds.
    #[inline(always)]
    pub fn value(self, value: u64) -> i128 {
        let value = self.extend(value);
        if self.is_signed() {
            (value as i64).into()
        } else {
            value.into()
        }
    }

    /// A key whose unsigned order is the order of the integers.
    #[inline(always)]
    pub fn rank(self, value: u64) -> u64 {
        (value & self.mask()) ^ if self.is_signed() { self.top_bit() } else { 0 }
    }

    pub fn saturate(self, value: i128) -> u64 {
        let least = if self.is_signed() {
            -i128::from(self.top_bit())
        } else {
            0
        };
        value.clamp(least, least + i128::from(self.mask())) as u64
    }
}

/// The modifiers not yet consumed. If any is left at the end, the instruction is refused.
pub struct Modifiers<'a>(pub Vec<&'a str>);

impl<'a> Modifiers<'a> {
    pub fn take(&mut self, name: &str) -> bool {
        self.any(&[name]).is_some()
    }

    pub fn any(&mut self, names: &[&str]) -> Option<&'a str> {
        let at = self.0.iter().position(|word| names.contains(word))?;
        Some(self.0.remove(at))
    }

    pub fn one_of(&mut self, names: &[&str]) -> Result<&'a str> {
        self.any(names)
            .ok_or_else(|| format!("expected one of {names:?}"))
    }

    pub fn ty(&mut self) -> Result<Type> {
        let (at, ty) = (self.0.iter().enumerate())
            .find_map(|(at, word)| Some((at, Type::named(word)?)))
            .ok_or("the simulator does not know it, or its type")?;
        self.0.remove(at);
        Ok(ty)
    }

    /// Takes a rounding modifier such as `.rn`, or with the suffix `i`, one such as `.rni`.
    pub fn rounding(&mut self, suffix: &str) -> Option<Round> {
        let modes = [
            ("rn", Round::NearestTiesToEven),
            ("rz", Round::TowardZero),
            ("rm", Round::TowardNegative),
            ("rp", Round::TowardPositive),
        ];
        modes
            .into_iter()
            .find_map(|(name, mode)| self.take(&format!("{name}{suffix}")).then_some(mode))
    }
}
