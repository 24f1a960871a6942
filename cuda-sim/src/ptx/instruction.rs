//! Lowers one instruction, refusing any opcode or modifier that is not understood.

use super::code::{Formula, Op, Reduction, SINK, formula};
use super::lower::Lowering;
use super::syntax::{Instruction, Operand};
use super::types::{Modifiers, Type};
use super::{Result, bits, convert, float, integer};
use crate::error::Code;

pub const OPERANDS: &str = "the simulator does not know these operands";

impl Lowering<'_> {
    pub fn instruction(&mut self, instruction: &Instruction) -> Result<()> {
        let mut words = instruction.opcode.split('.');
        let name = words.next().unwrap_or_default();
        let modifiers = &mut Modifiers(words.collect());
        let operands = &instruction.operands[..];
        if matches!(name, "bra" | "call" | "ret") {
            modifiers.take("uni");
        }
        match (name, operands) {
            ("bra", [Operand::Name(label, 0)]) => {
                let label = self.target(label)?;
                self.emit(Op::Branch(label));
            }
            ("call", _) => self.call(operands)?,
            ("ret", []) => self.ret(),
            ("exit", []) => self.emit(Op::Exit),
            ("trap", []) => self.emit(Op::Trap(Code::LAUNCH_FAILED)),
            ("nanosleep", [_]) => drop(modifiers.ty()?),
            ("membar" | "fence", []) => {
                modifiers.any(&["sc", "acq_rel"]);
                modifiers.one_of(&["cta", "gl", "gpu", "sys"])?;
                self.emit(Op::Fence);
            }
            ("activemask", [result]) => {
                modifiers.ty()?;
                let result = self.written(result)?;
                self.emit(Op::ActiveMask(result));
            }
            ("bar", _) if modifiers.take("warp") => self.collective(name, modifiers, operands)?,
            ("shfl" | "vote" | "match" | "redux", _) => {
                self.collective(name, modifiers, operands)?
            }
            ("bar" | "barrier", _) => self.barrier(modifiers, operands)?,
            ("ld" | "ldu" | "st" | "atom" | "red", _) => self.access(name, modifiers, operands)?,
            (_, [result, sources @ ..]) => self.arithmetic(name, modifiers, result, sources)?,
            _ => return Err(bits::UNKNOWN.into()),
        }
        match modifiers.0.first() {
            Some(unknown) => Err(format!("the simulator does not know `.{unknown}` here")),
            None => Ok(()),
        }
    }

    fn barrier(&mut self, modifiers: &mut Modifiers, operands: &[Operand]) -> Result<()> {
        modifiers.take("cta");
        modifiers.take("aligned");
        let reduction = match (modifiers.one_of(&["sync", "red"])?, operands) {
            ("sync", [Operand::Bits(_)]) => None,
            ("red", [result, Operand::Bits(_), predicate]) => Some(Reduction {
                result: self.written(result)?,
                predicate: self.read(predicate, modifiers.ty()?)?,
                outcome: match modifiers.one_of(&["popc", "and", "or"])? {
                    "popc" => |yes, _| yes,
                    "and" => |yes, all| (yes == all).into(),
                    _ => |yes, _| (yes > 0).into(),
                },
            }),
            _ => return Err("the simulator has only barriers for a whole block".into()),
        };
        self.emit(Op::Barrier(reduction));
        Ok(())
    }

    fn arithmetic(
        &mut self,
        name: &str,
        modifiers: &mut Modifiers,
        result: &Operand,
        sources: &[Operand],
    ) -> Result<()> {
        let mut ty = modifiers.ty()?;
        let formula = match (name, result, sources) {
            ("mov", Operand::List(parts), [whole]) => return self.unpack(ty, parts, whole),
            ("mov", _, [Operand::List(parts)]) if matches!(parts.len(), 2 | 4) => {
                let count = parts.len();
                let part = Type {
                    bits: ty.bits / parts.len() as u32,
                    ..Type::U64
                };
                let pack = formula(count, move |parts| {
                    parts[..count]
                        .iter()
                        .rfold(0, |whole, value| whole << part.bits | value & part.mask())
                });
                return self.apply(pack, ty, result, parts);
            }
            ("mov", ..) => copy(),
            ("cvta", ..) => {
                modifiers.take("to");
                modifiers.one_of(&["global", "shared", "local", "const", "param"])?;
                formula(1, move |[a, ..]| a & ty.mask())
            }
            ("selp", ..) => formula(3, |[a, b, choice, _]| if choice & 1 == 1 { a } else { b }),
            ("cvt", ..) => {
                let to = std::mem::replace(&mut ty, modifiers.ty()?);
                convert::decode(to, ty, modifiers)
            }
            ("setp", ..) => return self.set_predicates(ty, modifiers, result, sources),
            ("set", ..) => {
                let yes = if ty.is_float() {
                    convert::narrow(ty, 1.0, convert::NEAREST)
                } else {
                    u64::MAX
                };
                ty = modifiers.ty()?;
                let test = compare(ty, modifiers)?;
                formula(2, move |operands| test.function.lane(operands) * yes)
            }
            _ if matches!(name, "addc" | "subc" | "madc") || modifiers.0.contains(&"cc") => {
                return self.with_carry(name, ty, modifiers, result, sources);
            }
            _ if ty.is_float() => float::decode(name, ty, modifiers)?,
            _ => integer::decode(name, ty, modifiers)?,
        };
        self.apply(formula, ty, result, sources)
    }

    fn apply(
        &mut self,
        formula: Formula,
        ty: Type,
        result: &Operand,
        sources: &[Operand],
    ) -> Result<()> {
        if sources.len() != formula.arity {
            return Err(OPERANDS.into());
        }
        let result = self.written(result)?;
        let sources = self.read_all(sources, ty)?;
        self.compute(result, &sources, formula);
        Ok(())
    }

    fn unpack(&mut self, ty: Type, parts: &[Operand], whole: &Operand) -> Result<()> {
        for (at, part) in parts.iter().enumerate() {
            let shift = ty.bits as usize / parts.len() * at;
            self.apply(
                formula(1, move |[a, ..]| a >> shift),
                ty,
                part,
                std::slice::from_ref(whole),
            )?;
        }
        Ok(())
    }

    fn set_predicates(
        &mut self,
        ty: Type,
        modifiers: &mut Modifiers,
        result: &Operand,
        sources: &[Operand],
    ) -> Result<()> {
        let test = compare(ty, modifiers)?;
        let logic = modifiers.any(&["and", "or", "xor"]);
        if logic.is_none() && result.items().len() == 1 {
            return self.apply(test, ty, result, sources);
        }
        if sources.len() != 2 + usize::from(logic.is_some()) {
            return Err(OPERANDS.into());
        }
        let sources = self.read_all(sources, ty)?;
        let holds = self.temporary(&sources[..2], test);
        let other = self.temporary(&sources[2..], copy());
        for (result, value) in result.items().iter().zip([holds, self.negate(holds)]) {
            let formula = logic.map_or(Ok(copy()), |name| bits::decode(name, ty, modifiers))?;
            let result = self.written(result)?;
            self.compute(result, &[value, other], formula);
        }
        Ok(())
    }

    fn with_carry(
        &mut self,
        name: &str,
        ty: Type,
        modifiers: &mut Modifiers,
        result: &Operand,
        sources: &[Operand],
    ) -> Result<()> {
        let half = match name {
            "mad" | "madc" => Some(modifiers.one_of(&["lo", "hi"])?),
            "add" | "addc" | "sub" | "subc" => None,
            _ => return Err(bits::UNKNOWN.into()),
        };
        let sum = integer::extended(name, ty, half, false);
        if sources.len() != sum.arity {
            return Err(OPERANDS.into());
        }
        let mut sources = self.read_all(sources, ty)?;
        sources.resize(3, SINK);
        sources.push(self.temporary(&[self.carry], copy()));
        if modifiers.take("cc") {
            self.compute(
                self.carry,
                &sources,
                integer::extended(name, ty, half, true),
            );
        }
        let result = self.written(result)?;
        self.compute(result, &sources, sum);
        Ok(())
    }
}

pub fn copy() -> Formula {
    formula(1, |[a, ..]| a)
}

fn compare(ty: Type, modifiers: &mut Modifiers) -> Result<Formula> {
    if ty.is_float() {
        float::compare(ty, modifiers)
    } else {
        integer::compare(ty, modifiers)
    }
}
