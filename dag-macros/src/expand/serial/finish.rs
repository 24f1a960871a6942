//! The end of a successful run: the delays take their sources' values, and the outputs are given.

use std::collections::VecDeque;
use std::mem;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};

use super::calls::Calls;
use super::variable;
use crate::expand::outputs::Outputs;
use crate::expand::{generated, local, logging, state};
use crate::model::{Delay, Home, Source};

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
    let delays = delays(calls);
    (quote!(#before #delays), outputs)
}

/// All delays change at once, so one that feeds another is written after it. What is left over
/// is rings, which turn by swaps.
fn delays(calls: &Calls) -> TokenStream {
    let (graph, mut tokens) = (calls.cx.graph, TokenStream::new());
    let feeder = |delay: usize| graph.delay_of(graph.delays[delay].source);
    let mut readers = vec![0_usize; graph.delays.len()];
    for fed_by in (0..readers.len()).filter_map(feeder) {
        readers[fed_by] += 1;
    }
    let mut free = VecDeque::from_iter((0..readers.len()).filter(|&delay| readers[delay] == 0));
    while let Some(delay) = free.pop_front() {
        tokens.extend(take(calls, &graph.delays[delay]));
        if let Some(next) = feeder(delay) {
            readers[next] -= 1;
            free.extend((readers[next] == 0).then_some(next));
        }
    }
    for first in 0..readers.len() {
        let mut delay = first;
        while mem::take(&mut readers[delay]) > 0 {
            let Some(next) = feeder(delay).filter(|&next| next != first) else {
                break;
            };
            let [own, other] = [delay, next]
                .map(|delay| calls.reference(Source::State(graph.delays[delay].state), true));
            let span = generated(graph.delays[delay].span);
            tokens.extend(quote_spanned!(span=> ::core::mem::swap(#own, #other);));
            delay = next;
        }
    }
    tokens
}

fn take(
    calls: &Calls,
    &Delay {
        state,
        source,
        span,
    }: &Delay,
) -> TokenStream {
    let (graph, field, states) = (calls.cx.graph, state::field(state), local("state"));
    let is_last_use = calls.cx.times_kept(source) == 1;
    let mut value = variable(source);
    value.set_span(value.span().located_at(span));
    if graph.home(source) == Some(Home::Returned) && is_last_use {
        return match calls.is_optional(source) {
            true => quote!(if let __rt::Some(#value) = #value { #states.#field = #value; }),
            false => quote!(#states.#field = #value;),
        };
    }
    let (from, value) = (
        calls.reference(source, false),
        syn::Ident::new("__source", value.span()),
    );
    let clone = quote_spanned! {generated(span)=>
        let #value = #from;
        ::core::clone::Clone::clone_from(&mut #states.#field, #value);
    };
    match calls.guard(&graph.guards_of(source)) {
        Some(guard) => quote!(if #guard { #clone }),
        None => clone,
    }
}
