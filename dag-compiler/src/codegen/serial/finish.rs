//! The end of a successful run: the delays take their sources' values, and the outputs are given.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use super::calls::Calls;
use super::variable;
use crate::codegen::outputs::Outputs;
use crate::codegen::{delays, local, logging};
use crate::model::{Home, Source};

pub fn finish(calls: &Calls) -> TokenStream {
    let (statements, outputs) = outputs(calls);
    match calls.cx.has_dims() || calls.cx.graph.options.error.is_some() {
        true => quote!(#statements __rt::Ok(#outputs)),
        false => quote!(#statements #outputs),
    }
}

/// The statements that end a run, and the value of its outputs.
pub fn outputs(calls: &Calls) -> (TokenStream, TokenStream) {
    let (cx, graph) = (calls.cx, calls.cx.graph);
    let old = |state: usize| local(format_args!("old{state}"));
    let mut before = logging::log(cx, "run_ends", quote!()).unwrap_or_default();
    let outputs = Outputs::all(cx).value(|source| match (source, graph.home(source)) {
        // A delay's output is what the nodes saw.
        (Source::State(state), _) if graph.is_delay(source) => {
            let (old, value) = (old(state), calls.reference(source, false));
            before.extend(quote!(let #old = ::core::clone::Clone::clone(#value);));
            quote!(#old)
        }
        (Source::Value(value), Some(Home::Returned)) => {
            // A value that is moved out twice is rustc's to report, at the user's own name.
            let mut variable = variable(source);
            variable.set_span(variable.span().located_at(graph.values[value].ident.span()));
            variable.into_token_stream()
        }
        _ => match (
            calls.guard(&graph.guards_of(source)),
            calls.reference(source, false),
        ) {
            (Some(guard), value) => quote!(if #guard { __rt::Some(#value) } else { __rt::None }),
            (None, value) => value,
        },
    });
    let delays = delays::advance(calls);
    (quote!(#before #delays), outputs)
}
