//! Makes each of the user's types mean one type, wherever the expansion repeats it.
//!
//! A graph with no parameters names a value's type through an alias, in which rustc allows no
//! elided lifetime. An alias cannot have bounds, so a generic graph repeats the user's tokens, and
//! rustc must hold them to the same rules.

use std::collections::HashSet;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::{Context, generated, located};
use crate::model::{Kind, Source};

pub fn items(cx: &Context) -> TokenStream {
    if !cx.generics.is_empty() {
        return placed(cx);
    }
    let types = cx.graph.values.iter().map(|value| &value.ty.element);
    let aliases = cx.aliases.iter();
    let error = cx.graph.options.error.iter();
    quote!(#(type #aliases = #types;)* #(type __Error = #error;)*)
}

/// `ty`, with every elided lifetime `'static`, even one that a path or a macro hides. As a plain
/// return type it would borrow from the function's parameter.
pub fn elide_to_static(cx: &Context, ty: TokenStream) -> TokenStream {
    if cx.generics.is_empty() {
        return ty;
    }
    quote_spanned!(generated(ty.span())=> __rt::ElideToStatic<fn(&'static ()) -> #ty>)
}

/// Fails the build, at `span`, unless `to` can start as `from`.
pub fn same(cx: &Context, from: Source, to: Source, span: Span) -> TokenStream {
    let from = located(cx.ty(from), span);
    let to = cx.ty(to);
    quote_spanned!(generated(span)=> __rt::same_type::<#from, #to>();)
}

/// Fails the build unless each type in the arena is the same to the layout as to the nodes.
///
/// A layout that names no parameter stands outside their scope, where a macro's `N` may be another
/// one. `Self` differs from one `impl` to the next, and here it is an error.
fn placed(cx: &Context) -> TokenStream {
    let graph = cx.graph;
    let types = cx.buffers().iter().filter_map(|buffer| {
        match (buffer.value, &graph.nodes[buffer.node].kind) {
            (Some(value), _) => Some(&graph.values[value].ty.element),
            (None, Kind::Child { graph, .. }) => Some(graph),
            (None, _) => None,
        }
    });
    let mut aliases = TokenStream::new();
    let mut checks = TokenStream::new();
    let mut seen = HashSet::new();
    for (index, ty) in types.enumerate() {
        if !seen.insert(ty.to_token_stream().to_string()) {
            continue;
        }
        let span = generated(ty.span());
        let mut in_layout = ty.to_token_stream();
        if !cx.layout.is_generic() {
            let alias = format_ident!("__Placed{index}", span = span);
            aliases.extend(quote!(type #alias = #ty;));
            in_layout = alias.into_token_stream();
        }
        checks.extend(quote_spanned!(span=> __rt::placed_as::<#ty, #in_layout>();));
    }
    let parameters = cx.generics.parameters();
    let arguments = cx.generics.arguments();
    let bounds = cx.generics.bounds();
    quote! {
        #aliases

        #[allow(clippy::multiple_bound_locations)]
        fn __placed #parameters(_: __Generic #arguments) #bounds { #checks }
    }
}
