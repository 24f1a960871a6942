//! Resolves names and operands to registers.

use std::collections::HashMap;

use super::Result;
use super::code::{DYNAMIC_SHARED, Formula, LOCAL, Op, Preset, Register, SHARED, SINK, formula};
use super::convert::{NEAREST, narrow};
use super::lower::Lowering;
use super::syntax::{Operand, Variable};
use super::types::Type;

/// The unused bytes between two shared variables.
const GAP: usize = 256;
const MAX_STATIC_SHARED: usize = 48 << 10;
const MAX_LOCAL: usize = 512 << 10;
const MAX_REGISTERS: usize = 1 << 20;

pub type Scope = HashMap<String, Symbol>;

#[derive(Clone, Copy)]
pub enum Symbol {
    Register(Register),
    Address(u64),
    Label(usize),
}

impl Lowering<'_> {
    pub fn register(&mut self) -> Register {
        self.kernel.registers += 1;
        self.kernel.registers - 1
    }

    pub fn preset(&mut self, preset: Preset) -> Register {
        if let Some(&(register, _)) = self.kernel.presets.iter().find(|known| known.1 == preset) {
            return register;
        }
        let register = self.register();
        self.kernel.presets.push((register, preset));
        register
    }

    pub fn declare(&mut self, variable: &Variable, scope: &mut Scope) -> Result<()> {
        let symbol = match (variable.space, variable.numbered) {
            (".reg", Some(count)) if self.kernel.registers + count <= MAX_REGISTERS => {
                for number in 0..count {
                    scope.insert(
                        format!("{}{number}", variable.name),
                        Symbol::Register(self.register()),
                    );
                }
                return Ok(());
            }
            (".reg", None) => Symbol::Register(self.register()),
            (".shared", None) if variable.size == 0 => Symbol::Address(DYNAMIC_SHARED),
            (".shared", None)
                if variable.size <= MAX_STATIC_SHARED - self.kernel.shared_bytes() =>
            {
                let end = self.kernel.shared.last().map_or(0, |last| last.end);
                let start = (end + GAP).next_multiple_of(variable.align.max(16));
                self.kernel.shared.push(start..start + variable.size);
                Symbol::Address(SHARED + start as u64)
            }
            (".local" | ".param", None)
                if variable.size <= MAX_LOCAL.saturating_sub(self.kernel.local_bytes) =>
            {
                let start = self.kernel.local_bytes.next_multiple_of(variable.align);
                self.kernel.local_bytes = start + variable.size;
                Symbol::Address(LOCAL + start as u64)
            }
            (space, _) => return Err(format!("no room for `{}` in {space} memory", variable.name)),
        };
        scope.insert(variable.name.into(), symbol);
        Ok(())
    }

    pub fn lookup(&mut self, name: &str) -> Result<Symbol> {
        let in_function = self.scopes.iter().rev().find_map(|scope| scope.get(name));
        if let Some(&symbol) = in_function.or(self.module_scope.get(name)) {
            return Ok(symbol);
        }
        if let Some(&address) = self.addresses.get(name) {
            return Ok(Symbol::Address(address));
        }
        if let Some(variable) = self
            .source
            .variables
            .iter()
            .find(|variable| variable.name == name)
        {
            let mut scope = Scope::new();
            self.declare(variable, &mut scope)?;
            self.module_scope.extend(scope);
            return self
                .module_scope
                .get(name)
                .copied()
                .ok_or_else(|| format!("cannot use `{name}`"));
        }
        let preset =
            special(name).ok_or_else(|| format!("the simulator does not know `{name}`"))?;
        Ok(Symbol::Register(self.preset(preset)))
    }

    /// The register that holds an operand's value.
    pub fn read(&mut self, operand: &Operand, ty: Type) -> Result<Register> {
        let constant = match *operand {
            Operand::Bits(bits) => bits,
            Operand::Real(real) => narrow(ty, real, NEAREST),
            Operand::Not(name) => {
                let predicate = self.read(&Operand::Name(name, 0), ty)?;
                return Ok(self.negate(predicate));
            }
            Operand::Name(name, offset) => match self.lookup(name)? {
                Symbol::Register(register) if offset == 0 => return Ok(register),
                Symbol::Address(address) => address.wrapping_add_signed(offset),
                _ => return Err(format!("`{name}` is not a value")),
            },
            _ => return Err(format!("{operand:?} is not a value")),
        };
        Ok(self.preset(Preset::Constant(constant)))
    }

    pub fn read_all(&mut self, operands: &[Operand], ty: Type) -> Result<Vec<Register>> {
        operands
            .iter()
            .map(|operand| self.read(operand, ty))
            .collect()
    }

    /// The register that an operand names as a destination.
    pub fn written(&mut self, operand: &Operand) -> Result<Register> {
        if let Operand::Name(name, 0) = *operand {
            if name == "_" {
                return Ok(SINK);
            }
            if let (Symbol::Register(register), None) = (self.lookup(name)?, special(name)) {
                return Ok(register);
            }
        }
        Err(format!("{operand:?} cannot be written"))
    }

    pub fn compute(&mut self, result: Register, sources: &[Register], formula: Formula) {
        let sources = std::array::from_fn(|at| sources.get(at).copied().unwrap_or(SINK));
        self.emit(Op::Compute(result, sources, formula));
    }

    pub fn temporary(&mut self, sources: &[Register], formula: Formula) -> Register {
        let result = self.register();
        self.compute(result, sources, formula);
        result
    }

    pub fn negate(&mut self, predicate: Register) -> Register {
        self.temporary(&[predicate], formula(1, |[a, ..]| !a))
    }
}

fn special(name: &str) -> Option<Preset> {
    if let Some((vector, axis)) = name.split_once('.') {
        let axis = ["x", "y", "z"].iter().position(|known| *known == axis)?;
        return Some(match vector {
            "%tid" => Preset::Thread(axis),
            "%ntid" => Preset::BlockSize(axis),
            "%ctaid" => Preset::Block(axis),
            "%nctaid" => Preset::GridSize(axis),
            _ => return None,
        });
    }
    Some(match name {
        "WARP_SZ" => Preset::Constant(32),
        "%laneid" => Preset::Lane,
        "%warpid" => Preset::Warp,
        "%lanemask_lt" => Preset::LaneMask([true, false, false]),
        "%lanemask_le" => Preset::LaneMask([true, true, false]),
        "%lanemask_eq" => Preset::LaneMask([false, true, false]),
        "%lanemask_ge" => Preset::LaneMask([false, true, true]),
        "%lanemask_gt" => Preset::LaneMask([false, false, true]),
        "%dynamic_smem_size" => Preset::DynamicSharedBytes,
        _ => return None,
    })
}
