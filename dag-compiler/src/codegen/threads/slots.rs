//! Where returned values wait during a run: on the caller's stack, each stream's on its own lines.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

use crate::codegen::{Context, local, value_field};
use crate::ids::StreamId;
use crate::model::Source;

fn field(stream: StreamId) -> Ident {
    format_ident!("stream{stream}")
}

/// Each stream's field, its struct, and the values that it returns.
fn streams(cx: &Context) -> impl Iterator<Item = (Ident, Ident, Vec<Source>)> {
    cx.program.streams.enumerate().map(|(id, stream)| {
        let values = cx
            .program
            .tasks_on(stream)
            .flat_map(|task| &task.step.returns);
        (
            field(id),
            format_ident!("__Slots{id}"),
            values.copied().collect(),
        )
    })
}

/// Fields drop in order, so each stream's last value comes first, as with variables.
pub fn items(cx: &Context) -> TokenStream {
    let arguments = cx.generics.arguments();
    let (structs, fields): (TokenStream, TokenStream) = streams(cx)
        .map(|(field, name, values)| {
            let slots = values.iter().rev().map(|&value| value_field(value));
            let types = values.iter().rev().map(|&value| cx.ty(value));
            let slots = quote!(#(#slots: __rt::threads::Slot<#types>,)*);
            let field = quote!(#field: __rt::threads::CachePadded<#name #arguments>,);
            (cx.generics.structure(name, quote!(), slots), field)
        })
        .unzip();
    let all = cx.generics.structure(quote!(__Slots), quote!(), fields);
    quote!(#structs #all)
}

/// The slots as a run starts.
pub fn empty(cx: &Context) -> TokenStream {
    let arguments = cx.generics.arguments();
    let marker = cx.generics.marker();
    let streams = streams(cx).map(|(field, name, values)| {
        let slots = values.into_iter().map(value_field);
        quote!(#field: __rt::threads::CachePadded(#name { #(#slots: __rt::threads::Slot::empty(),)* #marker }))
    });
    let turbofish = (!arguments.is_empty()).then(|| quote!(::#arguments));
    quote!(__Slots #turbofish { #(#streams,)* #marker })
}

pub fn slot(cx: &Context, source: Source) -> Option<TokenStream> {
    let stream = field(cx.program.task(cx.graph.writer(source)?.id).stream);
    let slots = local("slots");
    let field = value_field(source);
    Some(quote!((*#slots).#stream.0.#field))
}

/// What a stream does before its first node.
pub fn prefetch(cx: &Context, stream: StreamId) -> Option<TokenStream> {
    let slots = local("slots");
    let field = field(stream);
    (cx.program.streams.len() > 1)
        .then(|| quote!(__rt::threads::prefetch_for_write(&raw mut (*#slots).#field);))
}
