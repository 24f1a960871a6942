//! PTX as it is written.

use super::types::Type;

#[derive(Default)]
pub struct Source<'a> {
    /// Ten times the ISA version: 88 for 8.8.
    pub version: u32,
    /// 75 for `sm_75`.
    pub target: u32,
    pub variables: Vec<Variable<'a>>,
    pub functions: Vec<Function<'a>>,
}

pub struct Function<'a> {
    pub name: &'a str,
    pub is_entry: bool,
    pub results: Vec<Variable<'a>>,
    pub parameters: Vec<Variable<'a>>,
    pub max_threads: Option<[u32; 3]>,
    pub required_threads: Option<[u32; 3]>,
    pub body: Vec<Statement<'a>>,
}

#[derive(Clone)]
pub struct Variable<'a> {
    pub name: &'a str,
    /// The state space, with its dot.
    pub space: &'a str,
    pub ty: Type,
    pub align: usize,
    /// Zero for `name[]`.
    pub size: usize,
    /// `%r<3>` declares `%r0` to `%r2`.
    pub numbered: Option<usize>,
    pub initial: Vec<Operand<'a>>,
}

pub enum Statement<'a> {
    Declare(Variable<'a>),
    Label(&'a str),
    Block(Vec<Statement<'a>>),
    Instruction(Instruction<'a>),
}

pub struct Instruction<'a> {
    pub guard: Option<Operand<'a>>,
    pub opcode: &'a str,
    pub operands: Vec<Operand<'a>>,
    pub line: u32,
}

#[derive(Clone, Debug)]
pub enum Operand<'a> {
    /// A register, variable, label or function, plus an offset.
    Name(&'a str, i64),
    Not(&'a str),
    Bits(u64),
    /// A number whose bits depend on the instruction's type.
    Real(f64),
    Address(Box<Operand<'a>>),
    /// `{a, b}`, `(a, b)` or `a|b`.
    List(Vec<Operand<'a>>),
}

impl Operand<'_> {
    /// The members of a list, or else the operand alone.
    pub fn items(&self) -> &[Self] {
        match self {
            Self::List(items) => items,
            single => std::slice::from_ref(single),
        }
    }
}
