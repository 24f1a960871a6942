//! The CUDA executor: a function for each node's op, the recording of a run, and the graph's API.

mod api;
mod arguments;
mod functions;
mod graph;
mod operands;
mod record;
mod uses;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Ident;

pub use self::uses::Uses;
use super::serial::variable;
use super::{Context, generated, local};
use crate::model::{Home, Source};

pub fn items(cx: &Context) -> TokenStream {
    let Some(span) = cx.graph.options.executors.cuda else {
        return TokenStream::new();
    };
    let runtime = &cx.runtime;

    let parts = [
        cx.code.hold(functions::items(cx)),
        record::items(cx),
        graph::items(cx),
        api::items(cx),
    ];
    let missing = quote_spanned! {generated(span)=>
        ::core::compile_error!("`run_on(cuda)` needs the `cuda` feature of `dag-runtime`; add it in Cargo.toml");
    };
    quote! {
        __rt::if_cuda! {{
            use #runtime::cuda as __cuda;
            #(#parts)*
        } else {
            #missing
        }}
    }
}

/// The variable for a value's handle.
fn handle(source: Source) -> Ident {
    match source {
        Source::Dim(dim) => local(format_args!("dim{dim}")),
        Source::State(state) => local(format_args!("state{state}")),
        _ => variable(source),
    }
}

/// The recorder's functions for generated code.
fn steps() -> TokenStream {
    let cuda = local("cuda");
    quote!(__rt::cuda::Steps(#cuda))
}

/// Whether an output comes back to the host. The caller already has the others.
fn downloaded(cx: &Context, source: Source) -> bool {
    !matches!(source, Source::Input(_)) && cx.graph.home(source) != Some(Home::External)
}
