//! The threaded executor: each stream's calls as straight-line code, between the plan's waits.

mod api;
mod crossing;
mod schedule;
mod slots;
mod streams;

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::Ident;

use self::schedule::Schedule;
use super::serial::calls::Calls;
use super::serial::{self, finish, variable};
use super::{Context, Entry, generated, local, outputs, undo};
use crate::model::Home;
use crate::plan::Run;

pub fn items(cx: &Context) -> TokenStream {
    let Some(span) = cx.graph.options.executors.threads else {
        return TokenStream::new();
    };
    let (schedule, layout) = (&Schedule::new(cx), &cx.layout);
    let (slots, checks, api) = (
        slots::items(cx, schedule),
        crossing::checks(cx, schedule),
        api::items(cx, schedule),
    );
    let functions = cx.entries().map(|entry| function(cx, schedule, entry));
    let functions = cx.code.hold(functions.collect());
    let buffers = super::layout::buffers(cx).len();
    let placement =
        super::bounds::on_threads(cx, &quote!(#layout __EXTENTS), &quote!(#layout __STREAMS));
    let constants = layout.hold(quote! {
        const __THREADS: __rt::Placement<#buffers> = #placement;
        const __STREAM_OFFSETS: &'static [__rt::usize] = &#layout __THREADS.or_fail().offsets;
    });
    let missing = quote_spanned! {generated(span)=>
        ::core::compile_error!("`run_on(threads)` needs the `std` feature of `dag-runtime`, and a target with 64-bit atomics; add the feature in Cargo.toml");
    };
    quote! {
        __rt::if_threads! {{
            #constants #slots #checks #api #functions
        } else {
            #missing
        }}
    }
}

fn function_name(entry: Entry) -> Ident {
    format_ident!("{}_on_threads", entry.function())
}

/// What only the callers of `pump` must have.
fn bounds(cx: &Context, schedule: &Schedule, entry: Entry) -> TokenStream {
    let mut bounds = serial::pump_bounds(cx, entry);
    if entry == Entry::Pump {
        bounds.extend(crossing::pump_bounds(cx, schedule));
    }
    bounds
}

fn function(cx: &Context, schedule: &Schedule, entry: Entry) -> TokenStream {
    let [threads, pool, sizes, arena, memory, state, lengths] = [
        "threads", "pool", "sizes", "arena", "memory", "state", "lengths",
    ]
    .map(local);
    let arguments = cx.arguments(entry).map(|source| {
        let (name, ty) = (variable(source), serial::argument_type(cx, source));
        quote!(#name: #ty)
    });
    let prepare = if cx.has_dims() {
        let checks = serial::length_checks(cx, entry);
        quote!(let #lengths = __rt::Sizes::lengths(&#sizes); #checks let #memory = __rt::Sizes::memory(#sizes, #arena)?;)
    } else {
        let layout = &cx.layout;
        quote!(let #memory = __rt::Memory::new(#arena, #layout __STREAM_OFFSETS);)
    };
    let (parts, body) = match cx.plan {
        Some(plan) => {
            let mut calls = Calls::new(cx, plan, entry);
            calls.run = Run::Streams;
            body(&calls, schedule)
        }
        None => (TokenStream::new(), quote!(::core::unreachable!())),
    };
    let (name, graph, state_type) = (function_name(entry), cx.own_type(), cx.state_type());
    let (result, bounds) = (outputs::result(cx), bounds(cx, schedule, entry));
    quote! {
        #parts

        #[inline]
        fn #name<'__run>(
            #threads: &'__run mut __rt::threads::Threads<#graph>,
            #state: &'__run mut #state_type,
            #(#arguments),*
        ) -> #result where #bounds {
            // SAFETY: the checker has confirmed that these streams and waits keep every edge, and
            // order all uses of shared bytes. What crosses threads is `Send` or `Sync` as it must
            // be. Only calls of the nodes' safe functions stand here, never the user's expressions.
            unsafe {
                let (#pool, #sizes, #arena) = #threads.parts();
                #prepare
                let #memory = __bounds::guarded(#memory);
                #body
            }
        }
    }
}

/// The streams' functions, and the statements that run them and give the outputs.
fn body(calls: &Calls, schedule: &Schedule) -> (TokenStream, TokenStream) {
    let (cx, [pool, lane, slots]) = (calls.cx, ["pool", "lane", "slots"].map(local));
    let place = |source| slots::place(cx, schedule, source);
    let mut in_slots = calls.clone();
    in_slots.slot = Some(&place);
    let (parts, code) = streams::code(&in_slots, schedule);

    // Threads borrow different parts of these at once, so none may hold a reference to the whole.
    let externals = cx.arguments(calls.entry);
    let externals = externals.filter(|&source| cx.graph.home(source) == Some(Home::External));
    let shared = [local("state"), slots.clone()]
        .into_iter()
        .chain((!cx.filters.is_empty()).then(|| local("flags")))
        .chain(externals.map(variable));
    let pointers = shared.map(|name| quote!(let #name = &raw mut *#name;));
    let (count, error) = (schedule.streams.len(), cx.node_error());
    let run = quote!({
        #(#pointers)*
        #pool.run::<#count, #error, _>(move |#lane| #code)
    });
    let run = match cx.graph.options.error {
        Some(_) => quote!(let () = #run?;),
        None => quote!(let __rt::Ok(()) = #run;),
    };
    let (flags, empty) = (calls.declare_flags(), slots::empty(cx, schedule));
    let (begin, undo) = (calls.begin(), undo::outermost(cx));
    let (attempt, succeed) = undo::attempt(cx);
    let (kept, finish) = (in_slots.take_kept(), finish::finish(calls));
    (
        parts,
        quote!(#begin #flags #undo #attempt let #slots = &mut #empty; #run #succeed #kept #finish),
    )
}
