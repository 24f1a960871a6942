//! Loads a PTX module: places its variables and lowers its kernels.

use std::collections::HashMap;
use std::sync::Arc;

use super::Result;
use super::code::Kernel;
use super::convert::{NEAREST, narrow};
use super::lower;
use super::syntax::{Operand, Source, Variable};

pub struct Module {
    /// 75 for `sm_75`.
    pub target: u32,
    pub kernels: Vec<Arc<Kernel>>,
    pub globals: Vec<Global>,
}

/// A `.global` or `.const` variable.
pub struct Global {
    pub name: String,
    pub address: u64,
    pub initial: Vec<u8>,
}

impl Module {
    /// `reserve` gives an address for so many bytes.
    pub fn load(source: &Source<'_>, mut reserve: impl FnMut(usize) -> u64) -> Result<Self> {
        let variables = || {
            source
                .variables
                .iter()
                .filter(|variable| variable.space != ".shared")
        };
        let addresses: HashMap<_, _> = variables()
            .map(|variable| (variable.name, reserve(variable.size)))
            .collect();
        let globals = variables().map(|variable| {
            let initial = initial(variable, &addresses)?;
            Ok(Global {
                name: variable.name.into(),
                address: addresses[variable.name],
                initial,
            })
        });
        let entries = source.functions.iter().filter(|function| function.is_entry);
        let kernels = entries.map(|entry| lower::kernel(source, entry, &addresses).map(Arc::new));
        Ok(Self {
            target: source.target,
            globals: globals.collect::<Result<_>>()?,
            kernels: kernels.collect::<Result<_>>()?,
        })
    }
}

fn initial(variable: &Variable, addresses: &HashMap<&str, u64>) -> Result<Vec<u8>> {
    if variable.size > 1 << 30 {
        return Err(format!("`{}` is larger than 1 GiB", variable.name));
    }
    let mut bytes = Vec::with_capacity(variable.size);
    for item in &variable.initial {
        let bits = match *item {
            Operand::Bits(bits) => bits,
            Operand::Real(real) => narrow(variable.ty, real, NEAREST),
            Operand::Name(name, offset) if addresses.contains_key(name) => {
                addresses[name].wrapping_add_signed(offset)
            }
            _ => {
                return Err(format!(
                    "cannot initialise `{}` with {item:?}",
                    variable.name
                ));
            }
        };
        bytes.extend(&bits.to_le_bytes()[..variable.ty.bytes()]);
    }
    bytes.resize(variable.size, 0);
    Ok(bytes)
}
