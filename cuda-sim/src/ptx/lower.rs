//! Flattens a kernel's blocks, labels and calls into one list of steps.

use std::collections::HashMap;

use super::Result;
use super::code::{Kernel, Op, PARAMETERS, Place, Register, Space, Step};
use super::scope::{Scope, Symbol};
use super::syntax::{Function, Operand, Source, Statement};
use super::types::Type;
use crate::error::Code;

/// Bounds inlining, which can grow exponentially.
const MAX_STEPS: usize = 1 << 21;

pub struct Lowering<'a> {
    pub source: &'a Source<'a>,
    pub addresses: &'a HashMap<&'a str, u64>,
    pub kernel: Kernel,
    /// The scopes of the function being lowered, innermost last.
    pub scopes: Vec<Scope>,
    /// The module's shared variables that this kernel has named so far.
    pub module_scope: Scope,
    pub carry: Register,
    /// Of the instruction being lowered.
    pub guard: Option<Register>,
    line: u32,
    /// The step that each label stands before.
    labels: Vec<usize>,
    /// The functions being inlined, each with the label that `ret` goes to.
    calls: Vec<(&'a str, usize)>,
}

pub fn kernel<'a>(
    source: &'a Source<'a>,
    entry: &'a Function<'a>,
    addresses: &'a HashMap<&'a str, u64>,
) -> Result<Kernel> {
    let mut kernel = Kernel {
        name: entry.name.into(),
        max_threads: entry.max_threads,
        required_threads: entry.required_threads,
        // The sink and the carry flag.
        registers: 2,
        ..Kernel::default()
    };
    let mut parameters = Scope::new();
    for parameter in &entry.parameters {
        let start = kernel.parameter_bytes().next_multiple_of(parameter.align);
        kernel.parameters.push(start..start + parameter.size);
        parameters.insert(
            parameter.name.into(),
            Symbol::Address(PARAMETERS + start as u64),
        );
    }
    let mut lowering = Lowering {
        source,
        addresses,
        kernel,
        scopes: vec![parameters],
        module_scope: Scope::new(),
        carry: 1,
        guard: None,
        line: 0,
        labels: Vec::new(),
        calls: Vec::new(),
    };
    lowering.block(&entry.body)?;
    lowering.emit(Op::Exit);
    for step in &mut lowering.kernel.steps {
        if let Op::Branch(label) = &mut step.op {
            *label = lowering.labels[*label];
        }
    }
    Ok(lowering.kernel)
}

impl<'a> Lowering<'a> {
    pub fn emit(&mut self, op: Op) {
        self.kernel.steps.push(Step {
            guard: self.guard,
            op,
            line: self.line,
        });
    }

    fn label(&mut self) -> usize {
        self.labels.push(0);
        self.labels.len() - 1
    }

    fn block(&mut self, body: &'a [Statement<'a>]) -> Result<()> {
        let mut scope = Scope::new();
        for statement in body {
            match statement {
                Statement::Label(name) => {
                    scope.insert((*name).into(), Symbol::Label(self.label()));
                }
                Statement::Declare(variable) => self.declare(variable, &mut scope)?,
                _ => {}
            }
        }
        self.scopes.push(scope);
        for statement in body {
            match statement {
                Statement::Declare(_) => {}
                Statement::Label(name) => {
                    let label = self.target(name)?;
                    self.labels[label] = self.kernel.steps.len();
                }
                Statement::Block(inner) => self.block(inner)?,
                Statement::Instruction(instruction) => {
                    self.line = instruction.line;
                    let place =
                        |why| format!("line {}: `{}`: {why}", instruction.line, instruction.opcode);
                    let guard = instruction
                        .guard
                        .as_ref()
                        .map(|guard| self.read(guard, Type::U32));
                    self.guard = guard.transpose().map_err(place)?;
                    self.instruction(instruction).map_err(place)?;
                    self.guard = None;
                }
            }
        }
        self.scopes.pop();
        Ok(())
    }

    pub fn target(&mut self, name: &str) -> Result<usize> {
        match self.lookup(name)? {
            Symbol::Label(label) => Ok(label),
            _ => Err(format!("`{name}` is not a label")),
        }
    }

    pub fn ret(&mut self) {
        self.emit(
            self.calls
                .last()
                .map_or(Op::Exit, |&(_, end)| Op::Branch(end)),
        );
    }

    /// Inlines a call. The callee's parameters become other names for the caller's variables.
    pub fn call(&mut self, operands: &[Operand]) -> Result<()> {
        let (results, rest) = match operands {
            [Operand::List(results), rest @ ..] => (&results[..], rest),
            _ => (&[][..], operands),
        };
        let (name, arguments) = match rest {
            [Operand::Name(name, 0)] => (*name, &[][..]),
            [Operand::Name(name, 0), Operand::List(arguments)] => (*name, &arguments[..]),
            _ => return Err("the simulator has no indirect calls".into()),
        };
        let Some(callee) = self
            .source
            .functions
            .iter()
            .find(|function| function.name == name)
        else {
            return self.external(name, arguments);
        };
        if self.calls.iter().any(|&(caller, _)| caller == name)
            || self.kernel.steps.len() > MAX_STEPS
        {
            return Err(format!(
                "cannot inline `{name}`: it is recursive, or the kernel is too long"
            ));
        }
        if (results.len(), arguments.len()) != (callee.results.len(), callee.parameters.len()) {
            return Err(format!(
                "the call does not match the declaration of `{name}`"
            ));
        }
        let mut scope = Scope::new();
        for (formal, actual) in callee
            .results
            .iter()
            .chain(&callee.parameters)
            .zip(results.iter().chain(arguments))
        {
            let Operand::Name(actual, 0) = actual else {
                return Err("an argument must be a variable".into());
            };
            scope.insert(formal.name.into(), self.lookup(actual)?);
        }
        let end = self.label();
        if let Some(guard) = self.guard.take() {
            self.guard = Some(self.negate(guard));
            self.emit(Op::Branch(end));
            self.guard = None;
        }
        let outer = std::mem::replace(&mut self.scopes, vec![scope]);
        self.calls.push((callee.name, end));
        self.block(&callee.body)?;
        self.calls.pop();
        self.scopes = outer;
        self.labels[end] = self.kernel.steps.len();
        Ok(())
    }

    /// Calls a function that the driver supplies.
    fn external(&mut self, name: &str, arguments: &[Operand]) -> Result<()> {
        match (name, arguments) {
            ("__assertfail", _) => self.emit(Op::Trap(Code::ASSERT)),
            ("cudaGraphSetConditional", [handle, value]) => {
                let handle = self.argument(handle, Type::U64)?;
                let value = self.argument(value, Type::U32)?;
                self.emit(Op::Store(
                    vec![value],
                    plain(Space::Global, handle, Type::U32),
                ));
                self.kernel.sets_conditions = true;
            }
            _ => return Err(format!("the simulator has no function `{name}`")),
        }
        Ok(())
    }

    /// Loads what a call passes in a `.param` variable.
    fn argument(&mut self, variable: &Operand, ty: Type) -> Result<Register> {
        let address = self.read(variable, Type::U64)?;
        let value = self.register();
        self.emit(Op::Load(vec![value], plain(Space::Private, address, ty)));
        Ok(value)
    }
}

fn plain(space: Space, base: Register, ty: Type) -> Place {
    Place {
        space,
        base,
        offset: 0,
        ty,
        strong: false,
    }
}
