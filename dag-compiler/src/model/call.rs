//! A node's work on CUDA: one call of an op, with its arguments.

use proc_macro2::Span;
use syn::Expr;

use super::{Body, Source};

pub struct Call {
    pub operand: Operand,
    /// For a selector whose operand is on the device, the values that pick each body.
    pub cases: Option<Vec<Case>>,
    /// Whether the operand's value is copied to `out`.
    pub assigns: bool,
}

pub enum Operand {
    Op {
        path: syn::Path,
        arguments: Vec<Argument>,
        question: Option<Span>,
    },
    Child(Vec<Argument>),
    Value(Argument),
}

/// A range of values, with no bound where it is open, and the body that it picks.
pub struct Case {
    pub low: Option<Expr>,
    pub high: Option<Expr>,
    pub high_is_included: bool,
    pub body: usize,
}

pub enum Argument {
    /// `&name`, `&mut name`, or a range of either.
    Place {
        source: Source,
        write: bool,
        range: Option<Body>,
        span: Span,
    },
    /// `[&a, &b]`, which is what a group spreads into. Each is a whole place that is read.
    List(Vec<Argument>, Span),
    /// The name of a value or an input.
    Scalar(Source, Span),
    /// An expression over inputs, dims and constants.
    Host(Body),
}

impl Argument {
    /// The members of a list, or else the argument itself.
    pub fn flattened(&self) -> &[Self] {
        match self {
            Self::List(places, _) => places,
            other => std::slice::from_ref(other),
        }
    }
}

impl Call {
    pub fn arguments(&self) -> &[Argument] {
        match &self.operand {
            Operand::Op { arguments, .. } | Operand::Child(arguments) => arguments,
            Operand::Value(value) => std::slice::from_ref(value),
        }
    }
}
