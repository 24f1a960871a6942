//! The stages of `dag!`, which run one way.
//!
//! `parse` gives `syntax`, `groups` turns its groups into nodes, `lower` resolves its names into a
//! `model`, `check` refuses cycles and excess in-degree, `planning` calls the planner and its
//! checker, and `expand` writes the code.

use proc_macro2::TokenStream;

use crate::errors::Errors;
use crate::parse::{self, Parsed};
use crate::{check, editor, expand, groups, lower, planning, syntax};

/// What one call of `dag!` expands to.
pub fn graphs(source: TokenStream) -> TokenStream {
    match parse::parse(source) {
        Parsed::Graphs(graphs, errors) => {
            let graphs = graphs.into_iter().map(graph);
            graphs.chain([errors.into_tokens()]).collect()
        }
        Parsed::Again(tokens) => tokens,
    }
}

/// A graph with errors still gets its type, so that no second error follows where it is used.
fn graph((syntax, mut errors): (syntax::Graph, Errors)) -> TokenStream {
    let syntax = groups::expand(syntax, &mut errors);
    let view = editor::is_running().then(|| editor::view(&syntax));
    let mut graph = lower::lower(syntax, &mut errors);
    let flows = planning::flows(&graph);
    check::check(&graph, &flows, &mut errors);
    let plan = planning::plan(&graph, flows, &mut errors);
    if view.is_some() {
        editor::hollow(&mut graph);
    }
    let code = errors.around(&graph, expand::expand(&graph, plan.as_ref()));
    view.into_iter().chain([code]).collect()
}
