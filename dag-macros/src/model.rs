//! A graph with every name resolved. Items refer to each other by index.

use proc_macro2::Span;
use syn::{Attribute, Expr, Ident, ItemConst, Type, Visibility};

use crate::syntax::{Dim, Options, text};

pub struct Graph {
    pub attrs: Vec<Attribute>,
    pub vis: Visibility,
    pub name: Ident,
    pub options: Options,
    pub consts: Vec<ItemConst>,
    pub dims: Vec<Dim>,
    /// The distinct slice lengths. At run time they follow the dims in one array.
    pub lengths: Vec<Expr>,
    pub inputs: Vec<Variable>,
    pub states: Vec<Variable>,
    pub nodes: Vec<Node>,
    pub values: Vec<Value>,
    /// The value in each arena buffer.
    pub buffers: Vec<usize>,
    pub outputs: Vec<Output>,
    pub streams: Option<usize>,
}

/// A type; or, with a length, a slice of it.
#[derive(Clone)]
pub struct Ty {
    pub element: Type,
    /// An index into the run-time array of dims and lengths.
    pub length: Option<usize>,
}

/// An input or a state.
pub struct Variable {
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    pub ty: Ty,
    pub initial: Option<Expr>,
    pub named: bool,
}

/// What a node gives: its only value, or one of its ports.
pub struct Value {
    pub node: usize,
    /// The node's name, or the port's.
    pub ident: Ident,
    /// `node` or `node.port`.
    pub name: String,
    pub ty: Ty,
    pub home: Home,
    pub named: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    Returned,
    Buffer(usize),
    External,
}

/// What a name in an expression stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    Dim(usize),
    Input(usize),
    State(usize),
    Value(usize),
}

pub struct Node {
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    pub values: Vec<usize>,
    /// `None` after an error in the node.
    pub body: Option<Body>,
    /// The same expression for CUDA, in a graph that runs there.
    pub call: Option<Call>,
    pub start: Start,
    /// One for each node that must run first, by [`EdgeKind`].
    pub edges: Vec<Edge>,
    pub max_in_degree: Option<usize>,
    pub align: Option<u64>,
    pub cost: Option<u64>,
    pub stream: Option<usize>,
}

/// A node's expression, as the body of a function that takes a reference for each name in it.
pub struct Body {
    pub expr: Expr,
    pub params: Vec<Param>,
    /// Whether the function returns a `Result` with the graph's error.
    pub fallible: bool,
    /// Graph names that resemble an unknown name here, for rustc to suggest.
    pub lookalikes: Vec<Ident>,
}

pub struct Param {
    pub local: Ident,
    pub source: Source,
    /// True for `out`, and for a state that the node may write.
    pub write: bool,
    /// The name as format strings capture it.
    pub captures: Vec<Ident>,
}

/// One call of an op.
pub struct Call {
    pub op: syn::Path,
    pub arguments: Vec<Argument>,
    /// The `?` after it.
    pub question: Option<Span>,
}

pub enum Argument {
    /// `&name`, `&mut name`, or a range of either.
    Place {
        source: Source,
        write: bool,
        range: Option<Body>,
        span: Span,
    },
    /// The name of a value that is on the device.
    Scalar(Source, Span),
    /// An expression over inputs, dims and constants.
    Host(Body),
}

/// What `out` holds when the node begins.
#[derive(Clone, Copy)]
pub enum Start {
    Unspecified,
    Zeroed,
    As(Source, Span),
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub from: usize,
    pub kind: EdgeKind,
    /// The name that makes the edge.
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum EdgeKind {
    Data,
    After,
    /// Declaration order on this state, which does not count for in-degree.
    State(usize),
}

pub struct Output {
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    pub source: Source,
}

impl Graph {
    pub fn ty(&self, source: Source) -> Option<&Ty> {
        match source {
            Source::Dim(_) => None,
            Source::Input(input) => Some(&self.inputs[input].ty),
            Source::State(state) => Some(&self.states[state].ty),
            Source::Value(value) => Some(&self.values[value].ty),
        }
    }

    pub fn name_of(&self, source: Source) -> String {
        match source {
            Source::Dim(dim) => text(&self.dims[dim].name),
            Source::Input(input) => text(&self.inputs[input].name),
            Source::State(state) => text(&self.states[state].name),
            Source::Value(value) => self.values[value].name.clone(),
        }
    }

    pub fn home(&self, source: Source) -> Option<Home> {
        match source {
            Source::Value(value) => Some(self.values[value].home),
            _ => None,
        }
    }

    /// The arena buffer that `source` lies in.
    pub fn buffer(&self, source: Source) -> Option<usize> {
        match self.home(source)? {
            Home::Buffer(buffer) => Some(buffer),
            _ => None,
        }
    }
}

impl Node {
    pub fn params(&self) -> &[Param] {
        self.body.as_ref().map_or(&[], |body| &body.params)
    }

    /// What the node reads: its parameters other than `out`, and what `out` starts as.
    pub fn reads(&self) -> impl Iterator<Item = (Source, Span)> {
        let params = self.params().iter().filter(|param| !param.is_out());
        let start = match self.start {
            Start::As(source, span) => Some((source, span)),
            _ => None,
        };
        params
            .map(|param| (param.source, param.local.span()))
            .chain(start)
    }

    /// The edges that count for in-degree.
    pub fn named_edges(&self) -> impl Iterator<Item = &Edge> {
        self.edges
            .iter()
            .filter(|edge| edge.kind <= EdgeKind::After)
    }
}

impl Param {
    pub fn is_out(&self) -> bool {
        self.write && matches!(self.source, Source::Value(_))
    }
}
