//! What rust-analyzer gets in addition to the expansion.
//!
//! The expansion suits the compiler: each node is a function of its own, with a parameter for each
//! name that it uses and no other. An editor needs every name in scope, declared once, and needs
//! the text before the cursor to expand alike whether or not the node parses. So there the user's
//! expressions stand in a [`view`] of the graph, and the expansion is [`hollow`].

mod view;

use std::sync::LazyLock;

use proc_macro2::Span;

pub use self::view::view;
use crate::model::Graph;

/// Whether the macro runs in rust-analyzer's server, whose expansions are never compiled.
pub fn is_running() -> bool {
    static RUNNING: LazyLock<bool> = LazyLock::new(|| {
        let program = std::env::current_exe().unwrap_or_default();
        let name = program.file_name().unwrap_or_default();
        name.to_string_lossy().starts_with("rust-analyzer")
    });
    *RUNNING
}

/// Takes out the expressions that the view holds, so that each of the user's tokens has one meaning.
pub fn hollow(graph: &mut Graph) {
    let nothing: syn::Expr = syn::parse_quote!(loop {});
    for node in &mut graph.nodes {
        let Some(body) = &mut node.body else { continue };
        (body.expr, body.lookalikes) = (nothing.clone(), Vec::new());
        for param in &mut body.params {
            param.local.set_span(Span::call_site());
            param.captures.clear();
        }
    }
    for state in graph
        .states
        .iter_mut()
        .filter(|state| state.child.is_none())
    {
        state.initial = state.initial.take().map(|_| nothing.clone());
    }
}
