//! A graph with every name resolved. Items refer to each other by id.
//!
//! The graph itself and each body of a branch or a loop is a [`Scope`], which is planned alone. To
//! the scope around it, a node with bodies is one node with one more buffer: the bodies' scratch.

mod call;
pub mod lineage;

use proc_macro2::Span;
use syn::{Attribute, Expr, Generics, Ident, ItemConst, Type, Visibility};

pub use self::call::{Argument, Call, Case, Operand};
use crate::ids::{BufferId, IndexVec, InputId, NodeId, ScopeId, StateId, ValueId};
use crate::syntax::{Dim, Options, Sharing, text};

pub struct Graph {
    pub attrs: Vec<Attribute>,
    pub vis: Visibility,
    pub is_async: bool,
    pub name: Ident,
    pub generics: Generics,
    /// The declared types that take one of the graph's lifetimes, from which rustc may infer
    /// bounds.
    pub borrowers: Vec<Type>,
    pub options: Options,
    pub consts: Vec<ItemConst>,
    pub dims: Vec<Dim>,
    /// The distinct slice lengths. At run time they follow the dims in one array.
    pub lengths: Vec<Expr>,
    pub inputs: IndexVec<InputId, Variable>,
    /// The states, the delays and the child graphs.
    pub states: IndexVec<StateId, Variable>,
    /// A node comes before those in its bodies.
    pub nodes: IndexVec<NodeId, Node>,
    /// The first is the graph itself, and each comes before those inside it.
    pub scopes: IndexVec<ScopeId, Scope>,
    pub values: IndexVec<ValueId, Value>,
    pub buffers: IndexVec<BufferId, Buffer>,
    pub delays: Vec<Delay>,
    pub outputs: Vec<Output>,
    pub streams: Option<usize>,
    /// Each tagged value's tags, by its name.
    pub tags: std::collections::HashMap<String, Vec<String>>,
    pub warnings: Vec<Warning>,
    /// Whether the user has deprecated it or a part of it, so that generated code allows that lint.
    pub has_deprecated: bool,
    /// Whether a node on CUDA makes a call on the host.
    pub calls_host: bool,
}

pub struct Warning {
    /// One word for its kind, which rustc shows.
    pub name: &'static str,
    pub span: Span,
    /// The attributes of the item that it concerns, whose lint levels apply.
    pub attrs: Vec<Attribute>,
    pub message: String,
    pub when: When,
}

/// What rustc must find for a warning to be given.
pub enum When {
    Always,
    /// This state has interior mutability.
    Mutable(StateId),
    /// This child makes a call on the host.
    CallsHost(Box<Type>),
}

#[derive(Default)]
pub struct Scope {
    /// The node whose body it is.
    pub owner: Option<NodeId>,
    pub nodes: Vec<NodeId>,
    pub buffers: Vec<BufferId>,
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
    /// The constructors' parameters that its initial value names.
    pub given: Vec<Param>,
    /// The graph that this state is a detached instance of.
    pub child: Option<Type>,
    pub sharing: Option<Sharing>,
    pub named: bool,
}

pub struct Delay {
    pub state: StateId,
    pub source: Source,
    pub span: Span,
}

/// What a node gives: its only value, or one of its ports.
#[derive(Clone)]
pub struct Value {
    pub node: NodeId,
    /// The node's name, or the port's.
    pub ident: Ident,
    /// `node` or `node.port`.
    pub name: String,
    pub ty: Ty,
    pub class: StorageClass,
    pub named: bool,
}

/// Where a value is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum StorageClass {
    /// Its node returns it, and the executor holds it.
    Returned,
    Arena(BufferId),
    /// In memory that the caller passes.
    External,
}

pub struct Buffer {
    pub node: NodeId,
    /// `None` for the scratch of the node's bodies or child.
    pub value: Option<ValueId>,
    /// Its index in its scope.
    pub local: usize,
}

/// What a name in an expression stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    Dim(usize),
    Input(InputId),
    State(StateId),
    Value(ValueId),
}

pub struct Node {
    pub id: NodeId,
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    pub role: Role,
    pub scope: ScopeId,
    /// Its index in its scope.
    pub local: usize,
    /// For a [`Role::Last`], the values of the node that it finishes.
    pub values: Vec<ValueId>,
    pub kind: Kind,
    /// Its expression, its selector or its child's arguments. `None` after an error in the node.
    pub body: Option<Body>,
    /// The body as a call of an op, in a graph that runs on CUDA.
    pub call: Option<Call>,
    /// A selector or a last expression as the user wrote it, for diagrams.
    pub written: Option<Box<Expr>>,
    pub start: Start,
    pub scratch: Option<BufferId>,
    /// The outside values that the node and its bodies use, other than `out`.
    pub uses: Vec<Use>,
    /// The returned values that an `#[after]` on this node or in its bodies keeps alive until it
    /// ends.
    pub holds: Vec<Source>,
    /// One for each node that must run first, in any scope, by [`EdgeKind`].
    pub edges: Vec<Edge>,
    /// The nearest filters that must all yield for it to run.
    pub guards: Vec<NodeId>,
    /// Whether it is a loop's last expression, and takes [`goes_on`].
    pub stops: bool,
    pub is_filter: bool,
    pub is_source: bool,
    pub max_in_degree: Option<usize>,
    pub align: Option<u64>,
    pub cost: Option<u64>,
    pub stream: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Written by the user, and shown in the plan.
    Declared,
    /// A body's last expression.
    Last,
    /// The copy of a loop's value that its last expression reads. It has an in-place start, and no
    /// work.
    Snapshot,
}

pub enum Kind {
    Plain,
    /// The scope of each body, of which the selector picks one or none.
    Branch(Vec<ScopeId>),
    Loop {
        body: ScopeId,
        max_iterations: Option<Expr>,
    },
    Child {
        graph: Type,
        state: StateId,
        awaited: Option<Span>,
        question: Option<Span>,
    },
}

#[derive(Clone, Copy)]
pub struct Use {
    pub source: Source,
    pub write: bool,
    /// Whether it gets a `&mut` only because it [may reborrow](Param::reborrows).
    pub reborrows: bool,
    pub span: Span,
}

/// An expression, as the body of a function that takes a reference for each name in it.
pub struct Body {
    pub expr: Expr,
    pub params: Vec<Param>,
    /// Whether the function returns a `Result` with the graph's error.
    pub fallible: bool,
    /// Whether the function is async.
    pub awaits: bool,
    /// Graph names that resemble an unknown name here, for rustc to suggest.
    pub lookalikes: Vec<Ident>,
}

pub struct Param {
    pub local: Ident,
    pub source: Source,
    /// True for `out`, and for a state that the node may write.
    pub write: bool,
    /// Whether this is a state that the node writes only if a part that it reads is a `&mut`.
    pub reborrows: bool,
    /// The name as format strings capture it.
    pub captures: Vec<Ident>,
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
    pub from: NodeId,
    pub kind: EdgeKind,
    /// The name that makes the edge.
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum EdgeKind {
    Data,
    After,
    /// Declaration order on this state, which does not count for in-degree.
    State(StateId),
}

/// A graph's entry points.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entry {
    Run,
    /// With the sources passed in.
    Pump,
}

pub struct Output {
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    pub source: Source,
}

impl Graph {
    /// Whether its constructors are `const fn`s, and so its initial values constant.
    pub fn has_const_new(&self) -> bool {
        self.options.const_new != Some(false) && self.dims.is_empty()
    }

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

    pub fn class(&self, source: Source) -> Option<StorageClass> {
        match source {
            Source::Value(value) => Some(self.values[value].class),
            _ => None,
        }
    }

    pub fn is_returned(&self, source: Source) -> bool {
        self.class(source) == Some(StorageClass::Returned)
    }

    pub fn is_external(&self, source: Source) -> bool {
        self.class(source) == Some(StorageClass::External)
    }

    /// Whether a `#[source]` node gives it, so that `pump` takes it from the caller.
    pub fn is_pumped(&self, source: Source) -> bool {
        self.writer(source).is_some_and(|node| node.is_source)
    }

    /// The node that gives it, if it is a value.
    pub fn writer(&self, source: Source) -> Option<&Node> {
        match source {
            Source::Value(value) => Some(&self.nodes[self.values[value].node]),
            _ => None,
        }
    }

    /// The nodes of a scope, in declaration order.
    pub fn nodes_in(&self, scope: ScopeId) -> impl Iterator<Item = &Node> + Clone {
        let ids = self.scopes[scope].nodes.iter();
        ids.map(|&node| &self.nodes[node])
    }

    /// Whether the test holds for the node, or for one in its bodies at any depth.
    pub fn any_within(&self, node: &Node, test: &dyn Fn(&Node) -> bool) -> bool {
        let mut inner = node.bodies().iter().flat_map(|&body| self.nodes_in(body));
        test(node) || inner.any(|inner| self.any_within(inner, test))
    }

    /// The arena buffer that `source` lies in.
    pub fn buffer(&self, source: Source) -> Option<BufferId> {
        match self.class(source)? {
            StorageClass::Arena(buffer) => Some(buffer),
            _ => None,
        }
    }

    /// That buffer, if it lies in `scope`.
    pub fn buffer_in(&self, scope: ScopeId, source: Source) -> Option<BufferId> {
        let buffer = self.buffer(source)?;
        (self.nodes[self.buffers[buffer].node].scope == scope).then_some(buffer)
    }

    /// The node's edges from user-declared nodes.
    pub fn declared_edges<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = &'a Edge> {
        let is_declared = |edge: &&Edge| self.nodes[edge.from].role == Role::Declared;
        node.edges.iter().filter(is_declared)
    }

    /// The node whose body holds this one.
    pub fn owner(&self, node: &Node) -> Option<&Node> {
        Some(&self.nodes[self.scopes[node.scope].owner?])
    }

    /// The top-level node that contains `node`, or `node` itself.
    pub fn outermost<'a>(&'a self, mut node: &'a Node) -> &'a Node {
        while let Some(owner) = self.owner(node) {
            node = owner;
        }
        node
    }

    pub fn is_delay(&self, source: Source) -> bool {
        self.delay_of(source).is_some()
    }

    /// Its index among the delays, which are in the order of their states.
    pub fn delay_of(&self, source: Source) -> Option<usize> {
        let state = source.state()?;
        let key = |delay: &Delay| delay.state;
        self.delays.binary_search_by_key(&state, key).ok()
    }

    /// What must last until the run ends: the outputs, and the delays' sources.
    pub fn kept(&self) -> impl Iterator<Item = Source> {
        let outputs = self.outputs.iter().map(|output| output.source);
        outputs.chain(self.delays.iter().map(|delay| delay.source))
    }

    /// The filters that must all have yielded for `source` to have a value.
    pub fn guards_of(&self, source: Source) -> Vec<NodeId> {
        self.writer(source)
            .map_or_else(Vec::new, |node| self.guards_after(node.id))
    }

    /// The guards that a node passes on to its descendants.
    pub fn guards_after(&self, node: NodeId) -> Vec<NodeId> {
        if self.nodes[node].is_filter {
            vec![node]
        } else {
            self.nodes[node].guards.clone()
        }
    }

    /// Whether the node, or one in its bodies, may await.
    pub fn awaits(&self, node: &Node) -> bool {
        self.any_within(node, &|node| {
            node.body.as_ref().is_some_and(|body| body.awaits)
        })
    }

    /// The ports that are copied from a child's outputs. One that the arguments name is the
    /// child's external value, which it fills itself.
    pub fn copied_ports<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = Source> {
        let is_named = |port| node.params().iter().any(|param| param.source == port);
        node.outs()
            .filter(move |&port| !self.is_returned(port) && !is_named(port))
    }

    /// What the caller passes: the inputs, then for `pump` the sources, then the external values.
    pub fn arguments(&self, entry: Entry) -> impl Iterator<Item = Source> {
        let values = || self.values.ids().map(Source::Value);
        let pumped = values().filter(move |&value| entry == Entry::Pump && self.is_pumped(value));
        let externals = values().filter(|&value| self.is_external(value) && !self.is_pumped(value));
        let inputs = self.inputs.ids().map(Source::Input);
        inputs.chain(pumped).chain(externals)
    }

    /// Whether one of the node's values has a run-time length.
    pub fn gives_slice(&self, node: &Node) -> bool {
        let mut values = node.values.iter();
        values.any(|&value| self.values[value].ty.length.is_some())
    }

    /// The values that the node's work gives back, rather than fills.
    pub fn returned(&self, node: &Node) -> Vec<Source> {
        node.outs().filter(|&out| self.is_returned(out)).collect()
    }
}

impl Node {
    /// A node with no work yet.
    pub fn new(id: NodeId, name: Ident, role: Role, scope: ScopeId, local: usize) -> Self {
        Self {
            id,
            attrs: Vec::new(),
            name,
            role,
            scope,
            local,
            values: Vec::new(),
            kind: Kind::Plain,
            body: None,
            call: None,
            written: None,
            start: Start::Unspecified,
            scratch: None,
            uses: Vec::new(),
            holds: Vec::new(),
            edges: Vec::new(),
            guards: Vec::new(),
            stops: false,
            is_filter: false,
            is_source: false,
            max_in_degree: None,
            align: None,
            cost: None,
            stream: None,
        }
    }

    /// Its values.
    pub fn outs(&self) -> impl Iterator<Item = Source> + Clone {
        self.values.iter().map(|&value| Source::Value(value))
    }

    /// The child graph that it runs.
    pub fn child(&self) -> Option<&Type> {
        match &self.kind {
            Kind::Child { graph, .. } => Some(graph),
            _ => None,
        }
    }

    pub fn params(&self) -> &[Param] {
        self.body.as_ref().map_or(&[], |body| &body.params)
    }

    /// The scopes of its bodies.
    pub fn bodies(&self) -> &[ScopeId] {
        match &self.kind {
            Kind::Branch(bodies) => bodies,
            Kind::Loop { body, .. } => std::slice::from_ref(body),
            Kind::Plain | Kind::Child { .. } => &[],
        }
    }

    /// What the node reads: what it uses, and what `out` starts as.
    pub fn reads(&self) -> impl Iterator<Item = (Source, Span)> {
        let start = match self.start {
            Start::As(source, span) => Some((source, span)),
            _ => None,
        };
        let uses = self.uses.iter().map(|used| (used.source, used.span));
        uses.chain(start)
    }

    /// What must not drop before the node ends.
    pub fn needs(&self) -> impl Iterator<Item = Source> {
        let reads = self.reads().map(|(source, _)| source);
        reads.chain(self.holds.iter().copied())
    }

    pub fn writes(&self, source: Source) -> bool {
        let mut uses = self.uses.iter();
        uses.any(|used| used.source == source && (used.write || used.reborrows))
    }

    /// The edges that count for in-degree.
    pub fn named_edges(&self) -> impl Iterator<Item = &Edge> {
        let edges = self.edges.iter();
        edges.filter(|edge| edge.kind <= EdgeKind::After)
    }
}

impl Ty {
    /// A type with no run-time length.
    pub fn fixed(element: Type) -> Self {
        let length = None;
        Self { element, length }
    }
}

impl Variable {
    /// The child graph that this state holds, if its constructor takes no arguments.
    pub fn child_alone(&self) -> Option<&Type> {
        let is_alone = matches!(&self.initial, Some(Expr::Call(call)) if call.args.is_empty());
        self.child.as_ref().filter(|_| is_alone)
    }
}

impl Use {
    pub fn new(source: Source, write: bool, span: Span) -> Self {
        Self {
            source,
            write,
            reborrows: false,
            span,
        }
    }
}

impl Source {
    pub fn state(self) -> Option<StateId> {
        match self {
            Self::State(state) => Some(state),
            _ => None,
        }
    }
}

impl Param {
    pub fn is_out(&self) -> bool {
        self.write && matches!(self.source, Source::Value(_))
    }
}

/// The `&mut bool` that a loop's last expression sets unless the loop is to end.
pub fn goes_on() -> Ident {
    Ident::new("__goes_on", Span::mixed_site())
}
