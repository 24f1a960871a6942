//! The `dag!` macro. Depend on `dag-runtime`, which re-exports it.
//!
//! The stages run one way: `parse` gives `syntax`, `groups` turns its groups into nodes, `lower`
//! resolves its names into a `model`, `check` refuses cycles and excess in-degree, `planning` calls
//! the planner and its checker, and `expand` writes the code.
#![forbid(unsafe_code)]

mod check;
mod errors;
mod expand;
mod generics;
mod groups;
mod lower;
mod model;
mod op;
mod overlap;
mod parse;
mod planning;
mod size;
mod suggest;
mod syntax;

use proc_macro2::TokenStream;

use crate::errors::Errors;
use crate::parse::Parsed;

#[doc = include_str!("dag.md")]
#[proc_macro]
pub fn dag(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    match parse::parse(input.into()) {
        Parsed::Graphs(graphs, errors) => {
            let graphs = graphs.into_iter().map(compile);
            graphs
                .chain([errors.into_tokens()])
                .collect::<TokenStream>()
                .into()
        }
        Parsed::Again(tokens) => tokens.into(),
    }
}

#[doc = include_str!("op/op.md")]
#[proc_macro]
pub fn cuda_op(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    op::ops(input.into()).into()
}

/// A graph with errors still gets its type, so that no second error follows where it is used.
fn compile((syntax, mut errors): (syntax::Graph, Errors)) -> TokenStream {
    let syntax = groups::expand(syntax, &mut errors);
    let graph = lower::lower(syntax, &mut errors);
    let flows = planning::flows(&graph);
    check::check(&graph, &flows, &mut errors);
    let plan = planning::plan(&graph, flows, &mut errors);
    let mut tokens = errors.into_tokens();
    tokens.extend(expand::expand(&graph, plan.as_ref()));
    tokens
}
