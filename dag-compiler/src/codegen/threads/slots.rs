//! Where returned values wait during a run: on the caller's stack, each stream's on its own lines.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

use super::schedule::Schedule;
use crate::codegen::{Context, local};
use crate::model::Source;

fn names(stream: usize) -> (Ident, Ident) {
    (
        format_ident!("stream{stream}"),
        format_ident!("__Slots{stream}"),
    )
}

fn field(value: usize) -> Ident {
    format_ident!("value{value}")
}

/// Fields drop in order, so each stream's last value comes first, as with variables.
pub fn items(cx: &Context, schedule: &Schedule) -> TokenStream {
    let structs = schedule.streams.iter().enumerate().map(|(index, stream)| {
        let ((_, name), values) = (names(index), stream.returned.iter().rev());
        let (fields, types): (Vec<_>, Vec<_>) = values
            .map(|&value| (field(value), cx.ty(Source::Value(value))))
            .unzip();
        cx.generics.structure(
            name,
            quote!(),
            quote!(#(#fields: __rt::threads::Slot<#types>,)*),
        )
    });
    let (fields, types): (Vec<_>, Vec<_>) = (0..schedule.streams.len()).map(names).unzip();
    let arguments = cx.generics.arguments();
    let fields = quote!(#(#fields: __rt::threads::Apart<#types #arguments>,)*);
    let all = cx.generics.structure(quote!(__Slots), quote!(), fields);
    quote!(#(#structs)* #all)
}

/// The slots as a run starts.
pub fn empty(cx: &Context, schedule: &Schedule) -> TokenStream {
    let (arguments, marker) = (cx.generics.arguments(), cx.generics.marker());
    let streams = schedule.streams.iter().enumerate().map(|(index, stream)| {
        let ((name, ty), fields) = (names(index), stream.returned.iter().copied().map(field));
        quote!(#name: __rt::threads::Apart(#ty { #(#fields: __rt::threads::Slot::empty(),)* #marker }))
    });
    let turbofish = (!arguments.is_empty()).then(|| quote!(::#arguments));
    quote!(__Slots #turbofish { #(#streams,)* #marker })
}

/// The `Option` that holds a returned value.
pub fn place(cx: &Context, schedule: &Schedule, source: Source) -> TokenStream {
    let Source::Value(value) = source else {
        return TokenStream::new();
    };
    let slot = slot(cx, schedule, value);
    quote!(*__rt::threads::Slot::place(&raw mut #slot))
}

pub fn slot(cx: &Context, schedule: &Schedule, value: usize) -> TokenStream {
    let (stream, _) = names(schedule.steps[cx.graph.values[value].node].stream);
    let (slots, field) = (local("slots"), field(value));
    quote!((*#slots).#stream.0.#field)
}

/// What a stream does before its first node.
pub fn claim(schedule: &Schedule, stream: usize) -> TokenStream {
    let (slots, (field, _)) = (local("slots"), names(stream));
    match schedule.streams.len() {
        1 => TokenStream::new(),
        _ => quote!(__rt::threads::claim(&raw mut (*#slots).#field);),
    }
}
