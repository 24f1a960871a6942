//! [`model`](crate::model) and plan to Rust.
//!
//! Only the graph's struct enters the user's module. The rest stands in an unnamed constant, where
//! node expressions can still reach it, so every item there is safe to use or is an `unsafe fn`.
//! A trait of the user's could capture a method call, so each receiver has the very type that the
//! method takes, or the call is written as a path.

mod api;
mod async_executor;
mod attrs;
mod bounds;
mod child;
mod context;
mod cuda;
mod delays;
mod dims;
mod generics;
mod heap;
mod layout;
mod logging;
mod nodes;
mod outline;
mod outputs;
mod plan;
mod profile;
mod room;
mod schema;
mod serial;
mod spell;
mod state;
mod stepped;
mod steps;
mod summary;
mod threads;
mod types;
mod undo;
mod warnings;

use proc_macro2::{Literal, Span, TokenStream};
use quote::quote;
use syn::Ident;

use self::context::{Context, Entry, Sizing};
use crate::model::Graph;
use crate::plan::Plan;
use crate::syntax::generated;

pub fn generate(graph: &Graph, plan: Option<&Plan>) -> TokenStream {
    let cx = &Context::new(graph, plan);
    let (outside, runtime, consts) = (api::outside(cx), &cx.runtime, &graph.consts);
    let (lints, deprecated) = (attrs::lints(&graph.attrs), attrs::allow_deprecated(graph));
    let parts = [
        cx.generics.items(graph).unwrap_or_default(),
        types::items(cx),
        nodes::limits(cx),
        nodes::functions(cx),
        warnings::items(cx),
        state::items(cx),
        heap::items(cx),
        undo::items(cx),
        child::items(cx),
        dims::items(cx),
        layout::items(cx),
        bounds::items(cx),
        profile::items(cx),
        plan::items(cx),
        serial::items(cx),
        threads::items(cx),
        stepped::items(cx),
        cuda::items(cx),
        api::items(cx),
    ];
    quote! {
        #outside

        #deprecated
        #(#lints)*
        // The user's `&x` becomes `&*x` with their spans. Each name is a parameter and may be a
        // public field. A value may be a bare `()` or a `todo!()`.
        #[allow(clippy::borrow_deref_ref, clippy::too_many_arguments, clippy::pub_underscore_fields)]
        #[allow(clippy::unused_unit, clippy::diverging_sub_expression)]
        const _: () = {
            use #runtime::__private as __rt;
            use #runtime::__private::fallbacks::*;
            #(#consts)*
            #(#parts)*
        };
    }
}

/// The user's name as an item or parameter of ours. An editor would take our span for a second
/// definition.
fn borrowed(name: &Ident) -> Ident {
    // Our span is of edition 2024, where this is a keyword.
    let mut name = match name == "gen" {
        true => Ident::new_raw("gen", name.span()),
        false => name.clone(),
    };
    if !crate::Config::current().editor {
        name.set_span(generated(name.span()));
    }
    name
}

/// A local that no name of the user's can meet.
fn local(name: impl std::fmt::Display) -> Ident {
    Ident::new(&format!("__{name}"), Span::mixed_site())
}

fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

fn numbers(values: impl IntoIterator<Item = usize>) -> TokenStream {
    let values = values.into_iter().map(number);
    quote!([#(#values),*])
}

/// Numbers as one byte string, which the runtime's `words` reads.
fn table(values: impl IntoIterator<Item = usize>) -> Literal {
    let mut bytes = Vec::new();
    for value in values {
        bytes.extend_from_slice(&(value as u32).to_le_bytes());
    }
    Literal::byte_string(&bytes)
}

#[cfg(test)]
mod tests {
    use syn::Item;

    #[test]
    fn no_name_but_the_graphs_enters_the_users_module() {
        let source = quote::quote! {
            #[dag(run_on(threads, steps, cuda), profile, error = ())]
            pub graph Plain {
                const N: usize = 1;
                dim n = N;
                node a: [u8; n] = fill(1, &mut out);
                output a;
            }
            pub graph Generic<T> { node child = graph Other<T>(); }
        };
        let tokens = crate::compile(source, &Default::default());
        let file: syn::File = syn::parse2(tokens).unwrap();
        let names = file.items.iter().map(|item| match item {
            Item::Struct(item) => item.ident.to_string(),
            Item::Const(item) => item.ident.to_string(),
            Item::Fn(item) => item.sig.ident.to_string(),
            other => quote::quote!(#other).to_string(),
        });
        assert_eq!(
            Vec::from_iter(names),
            ["Plain", "_", "Generic", "Generic", "_"]
        );
    }
}
