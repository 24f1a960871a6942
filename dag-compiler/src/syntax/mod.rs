//! A graph as the user wrote it, with `cfg` applied and no name resolved.

pub mod generics;
pub mod group;
pub mod locals;

use std::collections::{HashMap, HashSet};

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Attribute, Expr, Generics, Ident, ItemConst, Token, Type, Visibility};

#[derive(Clone)]
pub struct Graph {
    pub attrs: Vec<Attribute>,
    pub vis: Visibility,
    pub is_async: bool,
    pub name: Ident,
    pub generics: Generics,
    pub options: Options,
    pub items: Vec<Item>,
    /// The names that `cfg` took away.
    pub disabled: Vec<Ident>,
    /// The tags on what `cfg` took away.
    pub disabled_tags: Vec<Ident>,
    /// Whether a group has an error, so that members and outputs may be missing.
    pub incomplete: bool,
    /// What the groups are made of, for the stand-in of one that has an error.
    pub pipelines: TokenStream,
    /// The inputs that this variant of another graph does without.
    pub without: Vec<Ident>,
    /// Each tagged value's tags, by its name, once the groups are expanded.
    pub tags: HashMap<String, Vec<String>>,
}

/// The inputs, delays, nodes and values that a variant does without.
#[derive(Default)]
pub struct Dropped {
    pub names: HashSet<String>,
    pub errors: Vec<syn::Error>,
}

#[derive(Clone, Default)]
pub struct Options {
    pub max_in_degree: Option<Expr>,
    pub max_arena: Option<Expr>,
    pub streams: Option<Expr>,
    pub max_stream_arena: Option<Expr>,
    pub coloring: Option<bool>,
    pub const_new: Option<bool>,
    pub bounds_checks: Option<bool>,
    /// With the clock, if one is named.
    pub profile: Option<Option<Type>>,
    pub error: Option<Type>,
    pub runtime: Option<TokenStream>,
    pub executors: Executors,
}

/// Where `run_on` names each executor.
#[derive(Clone, Default)]
pub struct Executors {
    pub cpu: Option<Span>,
    pub threads: Option<Span>,
    pub steps: Option<Span>,
    pub cuda: Option<Span>,
}

impl Executors {
    /// The CPU is the default, and comes with threads and steps.
    pub fn has_cpu(&self) -> bool {
        self.cpu.or(self.threads).or(self.steps).is_some() || self.cuda.is_none()
    }
}

impl Options {
    /// The path of the runtime crate.
    pub fn runtime(&self) -> TokenStream {
        let default = || quote::quote!(::dag_runtime);
        self.runtime.clone().unwrap_or_else(default)
    }
}

#[derive(Clone)]
pub enum Item {
    Const(Box<ItemConst>),
    Dim(Box<Dim>),
    Input(Box<Variable>),
    State(Box<Variable>),
    Node(Box<Node>),
    Outputs(Vec<Output>),
    Group(Box<group::Group>),
    /// An expanded group: its name, and each member's name and value.
    Members(Ident, Vec<(String, Place)>),
}

#[derive(Clone)]
pub struct Dim {
    pub name: Ident,
    pub typical: Expr,
}

/// An input, a state or a delay.
#[derive(Clone)]
pub struct Variable {
    pub attrs: Vec<Attribute>,
    pub name: Ident,
    pub ty: Type,
    pub initial: Option<Expr>,
    /// Whether its type is `graph Child`.
    pub is_graph: bool,
    /// A delay's source.
    pub then: Option<Place>,
    pub sharing: Option<Sharing>,
    pub tags: Vec<Ident>,
}

/// How nodes share a state, where the user says so.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sharing {
    /// Every use counts as a write.
    Ordered,
    /// Nodes get only a `&`, and it orders none.
    Shared,
}

#[derive(Clone)]
pub struct Node {
    /// Doc comments, lint levels and the like, which go on the node's function.
    pub attrs: Vec<Attribute>,
    pub marks: Marks,
    pub name: Ident,
    pub gives: Gives,
    /// `None` after an error in a selection that it spreads.
    pub work: Option<Work>,
}

/// A node's right side. A selector is the user's `if` or `match`, giving the index of a body.
#[derive(Clone)]
pub enum Work {
    Expr(Box<Expr>),
    Child(Box<Child>),
    Branch(Box<Expr>, Vec<Body>),
    Loop(Box<Expr>, Body),
}

#[derive(Clone)]
pub struct Child {
    pub path: syn::Path,
    pub arguments: Vec<Expr>,
    pub awaited: Option<Span>,
    pub question: Option<Span>,
}

#[derive(Clone)]
pub struct Body {
    pub span: Span,
    pub nodes: Vec<Node>,
    /// What follows the nodes, and gives the outer node's value.
    pub last: Option<Box<Work>>,
}

#[derive(Clone)]
pub struct Port {
    pub name: Ident,
    pub ty: Type,
    pub moved: Option<Span>,
    pub tags: Vec<Ident>,
}

/// What follows a node's name.
#[derive(Clone)]
pub enum Gives {
    Nothing,
    One(Box<Type>),
    Ports(Vec<Port>),
}

impl Gives {
    pub fn ports(&self) -> &[Port] {
        match self {
            Self::Ports(ports) => ports,
            Self::Nothing | Self::One(_) => &[],
        }
    }

    /// The first `move` among its ports.
    pub fn moved(&self) -> Option<Span> {
        self.ports().iter().find_map(|port| port.moved)
    }
}

/// The node attributes that `dag!` itself reads.
#[derive(Clone, Default)]
pub struct Marks {
    pub max_in_degree: Option<Expr>,
    pub after: Vec<Ident>,
    pub in_place: Option<Place>,
    pub zeroed: Option<Span>,
    pub align: Option<Expr>,
    pub external: Option<Span>,
    pub cost: Option<Expr>,
    pub stream: Option<Expr>,
    pub max_iterations: Option<Expr>,
    pub source: Option<Span>,
    pub filter: Option<Span>,
    pub tags: Vec<Ident>,
}

/// `name` or `name.port`.
#[derive(Clone)]
pub struct Place {
    pub name: Ident,
    pub port: Option<Ident>,
}

#[derive(Clone)]
pub struct Output {
    pub attrs: Vec<Attribute>,
    pub place: Place,
    pub name: Ident,
    /// Whether the name follows an `as`.
    pub is_renamed: bool,
}

/// A name as the plan and errors spell it: `r#type` and `type` are the same.
pub fn text(name: &Ident) -> String {
    name.unraw().to_string().replace(DOT, ".")
}

/// Stands for the dot in the name of what a group declares, as in `dense.price`.
pub const DOT: &str = "__dot__";

/// Macros that read their arguments as text or paths, never as values.
pub const TEXTUAL: [&str; 5] = ["stringify", "concat", "cfg", "offset_of", "compile_error"];

pub type List = Punctuated<Expr, Token![,]>;

/// A macro's arguments, if they are expressions, as in `vec![x; n]` and `println!(..)`.
pub fn macro_lists(call: &syn::Macro) -> Option<Punctuated<List, Token![;]>> {
    fn list(input: ParseStream) -> syn::Result<List> {
        let mut list = List::new();
        while !input.is_empty() && !input.peek(Token![;]) {
            match list.empty_or_trailing() {
                true => list.push_value(input.parse()?),
                false => list.push_punct(input.parse()?),
            }
        }
        Ok(list)
    }
    if TEXTUAL.contains(&&*text(&call.path.segments.last()?.ident)) {
        return None;
    }
    let lists = |input: ParseStream| Punctuated::parse_terminated_with(input, list);
    call.parse_body_with(lists).ok()
}

/// The identifier whose [`text`] is `path`.
pub fn dotted(path: &str, span: Span) -> Ident {
    Ident::new(&path.replace('.', DOT), span)
}

/// A span that errors place at the user's token, and that lints take for generated code.
pub fn generated(at: Span) -> Span {
    Span::call_site().located_at(at)
}

/// The same brackets round other tokens.
pub fn regroup(group: &Group, tokens: TokenStream) -> TokenTree {
    let mut other = Group::new(group.delimiter(), tokens);
    other.set_span(group.span());
    other.into()
}

/// Whether it is in parentheses, and so makes a call of the name before it.
pub fn is_arguments(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(list) if list.delimiter() == Delimiter::Parenthesis)
}

/// The group, if it is in braces.
pub fn braces(token: &TokenTree) -> Option<&Group> {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group),
        _ => None,
    }
}

/// Whether it may name a variable, as a keyword may not.
pub fn is_name(word: &Ident) -> bool {
    syn::parse2::<Ident>(TokenTree::from(word.clone()).into()).is_ok()
}

pub fn is_punct(token: &TokenTree, char: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == char)
}

pub fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

/// The first dim that `tokens` name.
pub fn find_dim(tokens: TokenStream, dims: &[Dim]) -> Option<Ident> {
    if dims.is_empty() {
        return None;
    }
    let tokens: Vec<_> = tokens.into_iter().collect();
    let is_path =
        |i: usize| matches!(tokens.get(i), Some(TokenTree::Punct(p)) if p.as_char() == ':');
    tokens
        .iter()
        .enumerate()
        .find_map(|(i, token)| match token {
            TokenTree::Group(group) => find_dim(group.stream(), dims),
            TokenTree::Ident(ident) if !is_path(i + 1) && !is_path(i.wrapping_sub(1)) => {
                let is_dim = dims.iter().any(|dim| text(&dim.name) == text(ident));
                is_dim.then(|| ident.clone())
            }
            _ => None,
        })
}

/// The size of an integer type, with `usize` as on 64 bits.
pub fn integer_bytes(ty: &Type) -> Option<u64> {
    let name = match ty {
        Type::Group(group) => return integer_bytes(&group.elem),
        Type::Path(path) => text(path.path.get_ident()?),
        _ => return None,
    };
    match name.strip_prefix(['u', 'i'])? {
        "8" => Some(1),
        "16" => Some(2),
        "32" => Some(4),
        "64" | "size" => Some(8),
        "128" => Some(16),
        _ => None,
    }
}
