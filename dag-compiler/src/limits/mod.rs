//! How large a `dag!` may be. Each limit is checked before the work that it bounds.
//!
//! docs/limits.md lists them all. Those on nesting are in `parse/depth.rs`.

mod copies;
mod graph;
mod source;

pub use self::copies::{Copies, tokens};
pub use self::graph::items;
pub use self::source::{heads, source};

use proc_macro2::Span;

/// The graphs of one `dag!`, and the variants among them.
const GRAPHS: Limit = Limit {
    most: 1024,
    what: "graphs in one `dag!`",
    help: "give some a `dag!` of their own",
};
const VARIANTS: Limit = Limit {
    most: 256,
    what: "variants in one `dag!`",
    help: "repeat the graph in a second `dag!`, with a `macro_rules!` macro",
};
pub const NODES: Limit = Limit::of_graph(128_000, "nodes in one graph");
/// Large enough for a graph at every other limit. Statements can be counted without parsing.
const STATEMENTS: Limit = Limit::of_graph(256_000, "statements in one graph");
/// rustc allows a function 65,535 parameters, and `pump` takes inputs, sources and externals.
pub const ARGUMENTS: Limit = Limit {
    most: 32_000,
    what: "inputs, sources and external values in one graph",
    help: "pass some as one array or struct",
};
pub const NAMES: Limit = Limit {
    most: 32_000,
    what: "names in one node",
    help: "gather some in a node before it",
};
pub const STATES: Limit = Limit {
    most: 32_000,
    what: "states, delays and child graphs in one graph",
    help: "keep some in one array or struct",
};
const OUTPUTS: Limit = Limit {
    most: 32_000,
    what: "outputs in one graph",
    help: "give some as one array or struct",
};
const DIMS: Limit = Limit {
    most: 256,
    what: "dims in one graph",
    help: "work out some lengths from other dims",
};
/// The steps executor numbers its nodes, and the values that they write, in `u16`.
pub const STEPS: Limit =
    Limit::of_graph(60_000, "nodes, or values, in a graph that runs on `steps`");
pub const GUARDS: Limit = Limit {
    most: 4_000_000,
    what: "pairs of a node and a nearest filter above it",
    help: "make a node that joins many filters a `#[filter]` too",
};
pub const LINEAGE: Limit = Limit {
    most: 4_000_000,
    what: "pairs of an output and an input that reaches it",
    help: "pass some inputs, or give some outputs, as one array",
};

pub struct Limit {
    pub most: usize,
    what: &'static str,
    help: &'static str,
}

impl Limit {
    const fn of_graph(most: usize, what: &'static str) -> Self {
        Self {
            most,
            what,
            help: "move some into a child graph",
        }
    }

    /// An error at the token that `at` gives, if `count` is past the limit.
    pub fn check(&self, count: usize, at: impl FnOnce() -> Span) -> syn::Result<()> {
        let Self { most, what, help } = self;
        if count <= *most {
            return Ok(());
        }
        let message = format!("`dag!` allows {most} {what}, and this goes past that; {help}");
        Err(syn::Error::new(at(), message))
    }

    /// An error at the first of `all` that is past the limit.
    pub fn check_each<T>(
        &self,
        all: impl IntoIterator<Item = T>,
        at: impl FnOnce(T) -> Span,
    ) -> syn::Result<()> {
        match all.into_iter().nth(self.most) {
            Some(extra) => self.check(usize::MAX, || at(extra)),
            None => Ok(()),
        }
    }
}
