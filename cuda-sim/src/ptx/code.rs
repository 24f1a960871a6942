//! A kernel as the interpreter runs it: flat, with calls inlined and every operand a register.

use std::ops::Range;

use super::collective::Collective;
use super::types::Type;
use crate::error::Code;

/// One register, across the lanes of a warp.
pub type Row = [u64; 32];
pub type Register = usize;
/// Takes a result that nobody reads, and stands for an operand that is not used.
pub const SINK: Register = 0;

// Each state space has a window of the generic address space, so `cvta` changes nothing.
pub const WINDOW: u64 = 1 << 24;
pub const SHARED: u64 = WINDOW;
pub const DYNAMIC_SHARED: u64 = 2 * WINDOW;
pub const LOCAL: u64 = 3 * WINDOW;
pub const PARAMETERS: u64 = 4 * WINDOW;

#[derive(Default)]
pub struct Kernel {
    pub name: String,
    pub parameters: Vec<Range<usize>>,
    /// Where the static shared variables lie. The gaps between them catch overruns.
    pub shared: Vec<Range<usize>>,
    pub local_bytes: usize,
    pub max_threads: Option<[u32; 3]>,
    pub required_threads: Option<[u32; 3]>,
    pub sets_conditions: bool,
    pub(super) registers: usize,
    pub(super) presets: Vec<(Register, Preset)>,
    pub(super) steps: Vec<Step>,
}

impl Kernel {
    pub fn shared_bytes(&self) -> usize {
        self.shared.iter().map(Range::len).sum()
    }

    pub fn parameter_bytes(&self) -> usize {
        self.parameters.last().map_or(0, |last| last.end)
    }
}

/// What a read-only register holds. An index is an axis.
#[derive(Clone, Copy, PartialEq)]
pub enum Preset {
    Constant(u64),
    Parameter(usize, Type),
    Thread(usize),
    Block(usize),
    BlockSize(usize),
    GridSize(usize),
    Lane,
    Warp,
    /// The lanes below, at and above this one.
    LaneMask([bool; 3]),
    DynamicSharedBytes,
}

pub struct Step {
    pub guard: Option<Register>,
    pub op: Op,
    pub line: u32,
}

pub enum Op {
    Compute(Register, [Register; 4], Formula),
    Load(Vec<Register>, Place),
    Store(Vec<Register>, Place),
    /// The formula takes the value in memory, then the operands.
    Atomic(Register, [Register; 2], Place, Formula),
    Branch(usize),
    Exit,
    Trap(Code),
    Fence,
    ActiveMask(Register),
    Barrier(Option<Reduction>),
    Collective(Collective),
}

/// How `bar.red` reduces a predicate.
pub struct Reduction {
    pub result: Register,
    pub predicate: Register,
    /// Takes the number of threads whose predicate is true, and the number of threads.
    pub outcome: fn(u32, u32) -> u32,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Space {
    Generic,
    Global,
    Shared,
    Private,
}

pub struct Place {
    pub space: Space,
    pub base: Register,
    pub offset: i64,
    pub ty: Type,
    /// Atomic or volatile: it does not race with another such access.
    pub strong: bool,
}

/// A function of up to four operands. Any `Fn` is one, compiled into a loop over the lanes.
pub trait Lanewise: Send + Sync {
    fn lane(&self, operands: [u64; 4]) -> u64;
    fn row(&self, operands: [&Row; 4]) -> Row;
}

impl<F: Fn([u64; 4]) -> u64 + Send + Sync> Lanewise for F {
    fn lane(&self, operands: [u64; 4]) -> u64 {
        self(operands)
    }

    fn row(&self, [a, b, c, d]: [&Row; 4]) -> Row {
        let mut row = [0; 32];
        for lane in 0..32 {
            row[lane] = self([a[lane], b[lane], c[lane], d[lane]]);
        }
        row
    }
}

pub struct Formula {
    pub arity: usize,
    pub function: Box<dyn Lanewise>,
}

/// Operands come with arbitrary bits above their type's width, so a formula must truncate them.
pub fn formula(
    arity: usize,
    function: impl Fn([u64; 4]) -> u64 + Send + Sync + 'static,
) -> Formula {
    Formula {
        arity,
        function: Box::new(function),
    }
}

/// The lanes in a mask, lowest first.
pub fn lanes(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize % 32);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// The lanes in which a predicate holds.
pub fn ballot(row: &Row) -> u32 {
    (0..32).fold(0, |mask, lane| mask | (row[lane] as u32 & 1) << lane)
}
