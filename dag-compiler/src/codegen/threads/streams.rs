//! Each stream's code. rustc's time grows faster than a function's length, so it comes in parts.

use std::collections::HashSet;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

use super::schedule::{Schedule, Stream};
use super::slots;
use crate::codegen::serial::calls::Calls;
use crate::codegen::serial::{pump_bounds, variable};
use crate::codegen::{local, number};
use crate::model::{Home, Source};

/// The nodes in one part.
const PART: usize = 64;

/// The parts' functions, and an expression that runs the stream of `lane`.
pub fn code(calls: &Calls, schedule: &Schedule) -> (TokenStream, TokenStream) {
    let (cx, lane) = (calls.cx, local("lane"));
    let (code, layout, error) = (&cx.code, &cx.layout, cx.node_error());
    let arguments: HashSet<Source> = cx.arguments(calls.entry).collect();
    // A worker drops these. The caller drops all other values, with the slots.
    let released = |stream: &Stream| {
        let values = stream.returned.iter().rev().copied();
        Vec::from_iter(values.filter(|&value| schedule.stays(cx, value))).into_iter()
    };
    let (mut functions, mut arms) = (TokenStream::new(), TokenStream::new());
    for (index, stream) in schedule.streams.iter().enumerate() {
        let mut arm = slots::claim(schedule, index);
        for (part, nodes) in stream.nodes.chunks(PART).enumerate() {
            let name = format_ident!("{}_stream{index}_{part}", calls.entry.function());
            let (names, types) = parameters(calls, schedule, &arguments, nodes);
            let steps = nodes.iter().map(|&node| step(calls, schedule, node));
            let (memory, bounds) = (local("memory"), pump_bounds(cx, calls.entry));
            let constant = (!cx.has_dims())
                .then(|| quote!(let #memory = #memory.with_offsets(#layout __STREAM_OFFSETS);));
            functions.extend(quote! {
                #[inline]
                unsafe fn #name(#(#names: #types),*) -> __rt::Result<(), #error> where #bounds {
                    // SAFETY: as in its only caller.
                    unsafe { #constant #(#steps)* }
                    __rt::Ok(())
                }
            });
            arm.extend(quote!(#code #name(#(#names),*)?;));
        }
        if index == 0 {
            let values = schedule.streams[1..].iter().flat_map(released);
            let types = values.map(|value| cx.ty(Source::Value(value)));
            arm.extend(quote!(#lane.allow_release::<(#(#types,)*)>();));
        } else {
            let slots = released(stream).map(|value| slots::slot(cx, schedule, value));
            arm.extend(quote!(#(#lane.release(&mut #slots);)*));
        }
        let index = number(index);
        arms.extend(quote!(#index => { #arm __rt::Ok(()) }));
    }
    (
        functions,
        quote!(match (&*#lane).stream() { #arms _ => __rt::Ok(()) }),
    )
}

fn step(calls: &Calls, schedule: &Schedule, node: usize) -> TokenStream {
    let (step, lane) = (&schedule.steps[node], local("lane"));
    let waits = step.waits.iter().map(|&on| {
        let on = &schedule.steps[on];
        let (stream, turn) = (number(on.stream), number(on.turn));
        quote!(#lane.wait(#stream, #turn);)
    });
    let (turn, rank, statement) = (number(step.turn), number(step.rank), calls.statement(node));
    // A worker's end tells of its last node.
    let is_last = step.stream > 0 && schedule.streams[step.stream].nodes.last() == Some(&node);
    let post = (step.is_awaited && !is_last).then(|| quote!(#lane.post(#turn);));
    quote!(#(#waits)* if #lane.begin(#turn, #rank) { #statement } #post)
}

/// The variables that these nodes' statements name, and their types.
fn parameters(
    calls: &Calls,
    schedule: &Schedule,
    arguments: &HashSet<Source>,
    nodes: &[usize],
) -> (Vec<Ident>, Vec<TokenStream>) {
    let (cx, streams, filters) = (calls.cx, schedule.streams.len(), calls.cx.filters.len());
    let (state, generics) = (cx.state_type(), cx.generics.arguments());
    let mut all = vec![
        (
            local("lane"),
            quote!(&mut __rt::threads::Lane<'_, #streams>),
        ),
        (local("memory"), quote!(__rt::Memory<'_>)),
        (local("state"), quote!(*mut #state)),
        (local("slots"), quote!(*mut __Slots #generics)),
    ];
    if cx.has_dims() {
        all.push((local("lengths"), quote!(&[__rt::usize])));
    }
    if filters > 0 {
        let ty = quote!(*mut [::core::primitive::bool; #filters]);
        all.push((local("flags"), ty));
    }
    let used = nodes.iter().flat_map(|&node| {
        let node = &cx.graph.nodes[node];
        let made = node.values.iter().map(|&value| Source::Value(value));
        node.reads().map(|(source, _)| source).chain(made)
    });
    let mut seen = HashSet::new();
    for source in used.filter(|source| arguments.contains(source) && seen.insert(*source)) {
        let ty = cx.ty(source);
        let ty = match cx.graph.home(source) {
            Some(Home::External) => quote!(*mut #ty),
            _ => quote!(&#ty),
        };
        all.push((variable(source), ty));
    }
    all.into_iter().unzip()
}
