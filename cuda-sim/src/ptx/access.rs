//! Lowers loads, stores and atomics.

use super::code::{Op, PARAMETERS, Place, Preset, SINK, Space};
use super::instruction::{OPERANDS, copy};
use super::lower::Lowering;
use super::scope::Symbol;
use super::syntax::Operand;
use super::types::{Modifiers, Type};
use super::{Result, integer};

impl Lowering<'_> {
    pub fn access(
        &mut self,
        name: &str,
        modifiers: &mut Modifiers,
        operands: &[Operand],
    ) -> Result<()> {
        // Cache hints and scopes change nothing here.
        modifiers.0.retain(|word| {
            let is_hint = [
                "nc", "ca", "cg", "cs", "lu", "cv", "wb", "wt", "weak", "cta", "gpu", "sys",
            ]
            .contains(word);
            !is_hint && !word.starts_with("L1::") && !word.starts_with("L2::")
        });
        let ordering = modifiers.any(&["volatile", "relaxed", "acquire", "release", "acq_rel"]);
        if matches!(ordering, Some("release" | "acq_rel")) {
            self.emit(Op::Fence);
        }
        let (address, result, values) = match (name, operands) {
            ("ld" | "ldu" | "atom", [result, Operand::Address(address), values @ ..]) => {
                (address, result.items(), values)
            }
            ("st" | "red", [Operand::Address(address), value]) => (address, &[][..], value.items()),
            _ => return Err(OPERANDS.into()),
        };
        let is_atomic = matches!(name, "atom" | "red");
        let (place, fixed) = self.place(address, modifiers, is_atomic || ordering.is_some())?;
        let results = result
            .iter()
            .map(|result| self.written(result))
            .collect::<Result<Vec<_>>>()?;
        let values = self.read_all(values, place.ty)?;
        if is_atomic {
            // In global memory, but not in shared, a single-precision atomic flushes subnormals.
            if place.ty == Type::F32 && place.space == Space::Global {
                modifiers.0.push("ftz");
            }
            let formula = integer::combine(place.ty, modifiers)?;
            if values.len() + 1 != formula.arity || results.len() > 1 {
                return Err(OPERANDS.into());
            }
            let operands = [values[0], values[values.len() - 1]];
            self.emit(Op::Atomic(
                results.first().copied().unwrap_or(SINK),
                operands,
                place,
                formula,
            ));
            return Ok(());
        }
        let count = modifiers
            .any(&["v2", "v4"])
            .map_or(1, |vector| if vector == "v2" { 2 } else { 4 });
        if results.len() + values.len() != count {
            return Err(OPERANDS.into());
        }
        let parameter = fixed
            .and_then(|address| address.checked_sub(PARAMETERS))
            .map(|offset| offset as usize);
        match parameter {
            _ if name == "st" => self.emit(Op::Store(values, place)),
            // A kernel parameter is the same in every thread, so it is fetched once.
            Some(offset) if offset + count * place.ty.bytes() <= self.kernel.parameter_bytes() => {
                for (at, result) in results.into_iter().enumerate() {
                    let value =
                        self.preset(Preset::Parameter(offset + at * place.ty.bytes(), place.ty));
                    self.compute(result, &[value], copy());
                }
            }
            _ => self.emit(Op::Load(results, place)),
        }
        Ok(())
    }

    /// Also gives the address, if it is a constant.
    fn place(
        &mut self,
        address: &Operand,
        modifiers: &mut Modifiers,
        strong: bool,
    ) -> Result<(Place, Option<u64>)> {
        let space =
            match modifiers.any(&["global", "const", "shared", "shared::cta", "local", "param"]) {
                None => Space::Generic,
                Some("global" | "const") => Space::Global,
                Some("local" | "param") => Space::Private,
                Some(_) => Space::Shared,
            };
        let (symbol, offset) = match *address {
            Operand::Name(name, offset) => (self.lookup(name)?, offset),
            Operand::Bits(address) => (Symbol::Address(address), 0),
            _ => return Err(OPERANDS.into()),
        };
        let (base, fixed) = match symbol {
            Symbol::Register(register) => (register, None),
            Symbol::Address(address) => (
                self.preset(Preset::Constant(address)),
                address.checked_add_signed(offset),
            ),
            Symbol::Label(_) => return Err(OPERANDS.into()),
        };
        Ok((
            Place {
                space,
                base,
                offset,
                ty: modifiers.ty()?,
                strong,
            },
            fixed,
        ))
    }
}
