//! The inputs and outputs, as `PLAN` lists them.

use proc_macro2::TokenStream;
use quote::quote;

use super::pretty;
use crate::codegen::{Context, numbers};
use crate::model::Source;
use crate::model::lineage::lineage;
use crate::syntax::text;

pub fn inputs(cx: &Context) -> TokenStream {
    let inputs = cx.graph.inputs.ids().map(Source::Input);
    inputs
        .map(|input| port(cx, &cx.graph.name_of(input), input, []))
        .collect()
}

pub fn outputs(cx: &Context) -> TokenStream {
    let outputs = cx.graph.outputs.iter().zip(lineage(cx.graph));
    outputs
        .map(|(output, inputs)| port(cx, &text(&output.name), output.source, inputs))
        .collect()
}

fn port(
    cx: &Context,
    name: &str,
    source: Source,
    lineage: impl IntoIterator<Item = usize>,
) -> TokenStream {
    let graph = cx.graph;
    let layout = &cx.layout;
    let ty = pretty::ty(graph, source);
    let is_opaque = ty
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .any(|word| word == "impl");
    let element = cx.element(source);
    let bytes = match cx.length(source) {
        // A second mention would repeat an error in the type.
        _ if is_opaque || cx.program.is_stub() => quote!(__rt::None),
        Some(length) => {
            quote!(__rt::Some(::core::mem::size_of::<#element>().saturating_mul(#layout __TYPICAL[#length])))
        }
        None => quote!(__rt::Size::<#element>::BYTES),
    };
    let tags = graph.tags.get(&graph.name_of(source)).into_iter().flatten();
    let lineage = numbers(lineage);
    let optional = !graph.guards_of(source).is_empty();
    quote!(__rt::port(#name, #ty, #bytes, &[#(#tags),*], #optional, &#lineage),)
}
