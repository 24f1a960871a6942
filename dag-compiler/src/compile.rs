//! The stages of `dag!`, which run one way.
//!
//! `parse` gives `syntax`, `groups` turns its groups into nodes, `lower` resolves its names into a
//! `model`, `check` refuses cycles and excess in-degree, `planning` calls the planner and its
//! checker, and `expand` writes the code. Before each, `limits` refuses what is too large for it.

use proc_macro2::TokenStream;

use crate::errors::Errors;
use crate::limits::{self, Copies};
use crate::parse::{self, Parsed};
use crate::{Config, check, editor, expand, groups, lower, planning, syntax};

/// What one call of `dag!` expands to.
pub fn compile(source: TokenStream, config: &Config) -> TokenStream {
    config.make_current();
    if let Some(again) = parse::ask_next(&source) {
        return editor::choose(again);
    }
    let mut copies = Copies::default();
    let excess = limits::source(&source, &mut copies).err();
    let source = match excess {
        Some(_) => limits::heads(source),
        None => source,
    };
    let (graphs, mut errors) = match parse::parse(source) {
        Parsed::Graphs(graphs, errors) => (graphs, errors),
        Parsed::Again(again) => return editor::choose(again),
    };
    errors.extend(excess.clone().filter(|_| graphs.is_empty()));
    let graphs = graphs.into_iter().map(|(mut syntax, errors)| {
        let items = std::mem::take(&mut syntax.items);
        let whole = syntax::Graph {
            items,
            ..syntax.clone()
        };
        let compiled = match &excess {
            Some(excess) => Err(excess.clone()),
            None => graph(whole, errors, &mut copies),
        };
        compiled.unwrap_or_else(|excess| refused(syntax, excess))
    });
    graphs.chain([errors.into_tokens()]).collect()
}

/// A graph with errors still gets its type, so that no second error follows where it is used.
/// `Err` if it is past a limit.
fn graph(
    syntax: syntax::Graph,
    mut errors: Errors,
    copies: &mut Copies,
) -> syn::Result<TokenStream> {
    limits::items(&syntax)?;
    let syntax = groups::expand(syntax, copies, &mut errors);
    limits::items(&syntax)?;
    let view = crate::Config::current()
        .editor
        .then(|| editor::view(&syntax));
    let mut graph = lower::lower(syntax, &mut errors);
    limits::model(&graph)?;
    let flows = planning::flows(&graph);
    check::check(&graph, &flows, &mut errors);
    let plan = planning::plan(&graph, flows, &mut errors);
    if view.is_some() {
        editor::hollow(&mut graph);
    }
    let code = errors.around(&graph, expand::expand(&graph, plan.as_ref()));
    Ok(view.into_iter().chain([code]).collect())
}

/// The error, and a type for a graph that has been emptied of its items.
fn refused(empty: syntax::Graph, excess: syn::Error) -> TokenStream {
    let mut errors = Errors::default();
    errors.extend([excess]);
    let graph = lower::lower(empty, &mut Errors::default());
    errors.lose_api();
    // Only an editor shows the API, and a thousand of them take rustc many seconds.
    let code = crate::Config::current()
        .editor
        .then(|| expand::expand(&graph, None));
    errors.around(&graph, code.unwrap_or_default())
}
