//! The statements that log a run. Without the runtime's feature `log` or `defmt` there are none.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::serial::calls::Calls;
use super::{Context, local};
use crate::model::{Node, Source};
use crate::syntax::text;

/// A call of the runtime's function `event`, with the graph's name first.
pub fn log(cx: &Context, event: &str, arguments: TokenStream) -> Option<TokenStream> {
    let (graph, event) = (text(&cx.graph.name), format_ident!("{event}"));
    crate::Config::current()
        .logging
        .then(|| quote!(__rt::logging::#event(#graph, #arguments);))
}

impl Calls<'_> {
    /// Logs that the node runs, and where its buffers lie.
    pub fn log_start(&self, node: &Node) -> TokenStream {
        let (cx, name) = (self.cx, text(&node.name));
        let buffer = |source| {
            let (index, name, element) = (
                cx.graph.buffer(source)?,
                cx.graph.name_of(source),
                cx.element(source),
            );
            let (memory, lengths, length) = (
                local("memory"),
                local("lengths"),
                cx.length(source).into_iter(),
            );
            let bytes = quote!(::core::mem::size_of::<#element>() #(* (*#lengths)[#length])*);
            log(cx, "buffer", quote!(#name, #memory, #index, #bytes))
        };
        let buffers = node
            .values
            .iter()
            .map(|&value| Source::Value(value))
            .filter_map(buffer);
        log(cx, "node_runs", quote!(#name))
            .into_iter()
            .chain(buffers)
            .collect()
    }

    /// Logs that the node is skipped, if it is.
    pub fn log_skip(&self, node: &Node) -> Option<TokenStream> {
        let (guard, name) = (self.guard(&node.guards)?, text(&node.name));
        log(self.cx, "node_is_skipped", quote!(#name)).map(|log| quote!(if !(#guard) { #log }))
    }

    /// Logs that the node has failed.
    pub fn log_failure(&self, node: &Node) -> Option<TokenStream> {
        let name = text(&node.name);
        log(self.cx, "node_fails", quote!(#name))
    }
}
