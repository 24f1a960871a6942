//! At the end of a successful run on the CPU, all delays take their sources' values at once.

use std::collections::VecDeque;
use std::mem;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::serial::calls::Calls;
use super::serial::variable;
use super::{generated, local, state, undo};
use crate::model::{Delay, Graph, Home, Source};

/// The order that needs no temporary.
pub struct Order<'a> {
    /// One that feeds another comes after it.
    pub singles: Vec<&'a Delay>,
    /// What is left over: each delay here is fed by the next, and the last by the first.
    pub rings: Vec<Vec<&'a Delay>>,
}

impl<'a> Order<'a> {
    pub fn of(graph: &'a Graph) -> Self {
        let feeder = |delay: usize| graph.delay_of(graph.delays[delay].source);
        let mut readers = vec![0_usize; graph.delays.len()];
        for fed_by in (0..readers.len()).filter_map(feeder) {
            readers[fed_by] += 1;
        }
        let (mut singles, mut rings) = (Vec::new(), Vec::new());
        let mut free = VecDeque::from_iter((0..readers.len()).filter(|&delay| readers[delay] == 0));
        while let Some(delay) = free.pop_front() {
            singles.push(&graph.delays[delay]);
            if let Some(next) = feeder(delay) {
                readers[next] -= 1;
                free.extend((readers[next] == 0).then_some(next));
            }
        }
        for first in 0..readers.len() {
            let members = std::iter::successors(Some(first), |&delay| feeder(delay));
            let members = members.take_while(|&delay| mem::take(&mut readers[delay]) > 0);
            let ring = Vec::from_iter(members.map(|delay| &graph.delays[delay]));
            rings.extend((ring.len() > 1).then_some(ring));
        }
        Self { singles, rings }
    }
}

/// The statements, which name the variables `state` and `undo`.
pub fn advance(calls: &Calls) -> TokenStream {
    let (order, undo) = (Order::of(calls.cx.graph), local("undo"));
    let singles = order.singles.iter().map(|delay| take(calls, delay));
    let rings = order.rings.iter().enumerate().map(|(index, ring)| {
        let (turn, turns, count) = (turn(ring), undo::turns(index), ring.len());
        quote! {
            #turn
            if let __rt::Some(&mut ref mut #undo) = #undo { #undo.#turns = (#undo.#turns + 1) % #count; }
        }
    });
    singles.chain(rings).collect()
}

/// Turns a ring by one place.
pub fn turn(ring: &[&Delay]) -> TokenStream {
    let states = local("state");
    let swap = |pair: &[&Delay]| {
        let [own, next] = [pair[0], pair[1]].map(|delay| state::field(delay.state));
        let (own, next) = (quote!(&mut #states.#own), quote!(&mut #states.#next));
        quote_spanned!(generated(pair[0].span)=> __rt::delay::swap(#own, #next);)
    };
    ring.windows(2).map(swap).collect()
}

fn take(calls: &Calls, delay: &Delay) -> TokenStream {
    let (cx, source, span) = (calls.cx, delay.source, delay.span);
    let (field, states, undo) = (state::field(delay.state), local("state"), local("undo"));
    let saved = quote! {
        match #undo { __rt::Some(&mut ref mut #undo) => __rt::Some(&mut #undo.#field), __rt::None => __rt::None }
    };
    let ty = cx.ty(Source::State(delay.state));
    let mut value = variable(source);
    value.set_span(value.span().located_at(span));
    if cx.graph.home(source) == Some(Home::Returned) && cx.times_kept(source) == 1 {
        // With a `let`, rustc reports a wrong type in few words.
        let set = quote! {
            let #value: #ty = #value;
            __rt::delay::set(&mut #states.#field, #value, #saved);
        };
        return match calls.is_optional(source) {
            true => quote!(if let __rt::Some(#value) = #value { #set }),
            false => set,
        };
    }
    let (from, is_copy) = (calls.reference(source, false), state::is_copy(&ty));
    let value = syn::Ident::new("__source", value.span());
    let clone = quote_spanned! {generated(span)=>
        let #value = #from;
        __rt::delay::clone_from(&mut #states.#field, #value, #saved, #is_copy);
    };
    match calls.guard(&cx.graph.guards_of(source)) {
        Some(guard) => quote!(if #guard { #clone }),
        None => clone,
    }
}
