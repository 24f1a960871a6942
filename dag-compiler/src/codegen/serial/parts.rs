//! rustc's time grows faster than a function's length, so a long run is cut into parts.

use std::collections::{HashMap, HashSet};

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::calls::Calls;
use super::{pump_bounds, variable};
use crate::codegen::{Entry, local, types};
use crate::model::{Home, Source};
use crate::plan::Run;

/// The nodes in one part.
const PART: usize = 128;

/// The parts' functions, and the statements that run the nodes.
pub fn run(calls: &Calls) -> (TokenStream, TokenStream) {
    let graph = calls.cx.graph;
    let order = calls.plan.order(graph, 0, Run::Serial);
    if order.len() <= PART {
        return (TokenStream::new(), calls.all(order));
    }
    let mut last_use = HashMap::new();
    for (step, &node) in order.iter().enumerate() {
        let needs = graph.nodes[node].needs();
        last_use.extend(needs.map(|source| (source, step / PART)));
    }
    last_use.extend(graph.kept().map(|source| (source, usize::MAX)));
    let parts = order.chunks(PART).enumerate().map(|(index, nodes)| {
        part(calls, index, nodes, |source| {
            last_use.get(&source).is_some_and(|&last| last > index)
        })
    });
    parts.unzip()
}

/// A part borrows what it uses, and returns the values that are used later.
fn part(
    outer: &Calls,
    index: usize,
    order: &[usize],
    is_used_later: impl Fn(Source) -> bool,
) -> (TokenStream, TokenStream) {
    let (cx, graph, code) = (outer.cx, outer.cx.graph, &outer.cx.code);
    let (state, error) = (cx.state_type(), cx.node_error());
    let nodes = || order.iter().map(|&node| &graph.nodes[node]);
    let made: Vec<Source> = nodes()
        .flat_map(|node| &node.values)
        .map(|&value| Source::Value(value))
        .collect();
    let is_pumped =
        |source| outer.entry == Entry::Pump && cx.is_sourced(source) && made.contains(&source);
    let held = |source| {
        let ty = cx.ty(source);
        let optional = graph.home(source) == Some(Home::Returned) && outer.is_optional(source);
        if optional {
            quote!(__rt::Option<#ty>)
        } else {
            ty
        }
    };

    let (mut params, mut arguments) = (Vec::new(), Vec::new());
    let mut pass = |name: syn::Ident, ty: TokenStream, argument: Option<TokenStream>| {
        arguments.push(argument.unwrap_or_else(|| quote!(#name)));
        params.push(quote!(#name: #ty));
    };
    pass(local("memory"), quote!(__rt::Memory<'_>), None);
    pass(local("state"), quote!(&mut #state), None);
    if cx.has_dims() {
        pass(local("lengths"), quote!(&[__rt::usize]), None);
    }
    if !cx.filters.is_empty() {
        pass(local("flags"), quote!(&mut [::core::primitive::bool]), None);
    }
    let (mut seen, mut borrowed) = (HashSet::new(), HashSet::new());
    let used = nodes()
        .flat_map(|node| node.reads().map(|(source, _)| source))
        .chain(made.iter().copied());
    for source in used.filter(|&source| seen.insert(source)) {
        let (name, ty, is_made) = (variable(source), cx.ty(source), made.contains(&source));
        match (source, graph.home(source)) {
            _ if is_pumped(source) => pass(name, quote!(&#ty), None),
            (_, Some(Home::External)) if is_made => pass(name, quote!(&mut #ty), None),
            (_, Some(Home::Returned)) if is_made => {}
            (Source::Input(_), _) | (_, Some(Home::Returned | Home::External)) => {
                let held = held(source);
                pass(name, quote!(&#held), Some(outer.holder(source, false)));
                borrowed.insert(source);
            }
            _ => {}
        }
    }

    let is_kept = |&source: &Source| {
        graph.home(source) == Some(Home::Returned)
            && !outer.is_lent(source)
            && is_used_later(source)
    };
    let (names, types): (Vec<_>, Vec<_>) = made
        .iter()
        .copied()
        .filter(is_kept)
        .map(|source| (variable(source), held(source)))
        .unzip();
    let (names, types) = (quote!((#(#names,)*)), quote!((#(#types,)*)));
    let (result, value, question) = match graph.options.error {
        Some(_) => (
            quote!(__rt::Result<#types, #error>),
            quote!(__rt::Ok(#names)),
            quote!(?),
        ),
        None => (types, names.clone(), quote!()),
    };
    let result = types::lasting(cx, result);
    let calls = Calls {
        borrowed,
        ..outer.clone()
    }
    .all(order.iter().copied());
    let (name, bounds) = (
        format_ident!("{}_part{index}", outer.entry.function()),
        pump_bounds(cx, outer.entry),
    );
    let function = quote! {
        #[inline]
        unsafe fn #name(#(#params),*) -> #result where #bounds {
            // SAFETY: as in its only caller.
            unsafe { #calls #value }
        }
    };
    (
        function,
        quote!(let #names = #code #name(#(#arguments),*) #question;),
    )
}
