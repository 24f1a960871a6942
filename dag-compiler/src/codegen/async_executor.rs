//! The async executor: an `async` block for each stream, all polled by the run's one future.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::serial::calls::Calls;
use super::serial::{finish, variable};
use super::{Context, Entry, local, undo};
use crate::model::{Home, Source};
use crate::plan::{Plan, Run};

/// The nodes in one `async` block, as rustc's time grows faster than a block's length.
const PART: usize = 64;

/// `async` and `.await`, for the functions of a graph that is async.
pub fn keywords(cx: &Context) -> (Option<TokenStream>, Option<TokenStream>) {
    let keywords = cx.graph.is_async.then(|| (quote!(async), quote!(.await)));
    keywords.unzip()
}

/// The body of a run.
pub fn run(cx: &Context, plan: &Plan, entry: Entry) -> TokenStream {
    let graph = cx.graph;
    let holder = |source| local(format_args!("slot{}", variable(source)));
    let slot = |source| {
        let holder = holder(source);
        quote!((*#holder.get()))
    };
    let fail = |error| quote!(return __rt::Err(#error));
    let after = Calls::new(cx, plan, entry);
    let calls = Calls {
        slot: Some(&slot),
        fail: Some(&fail),
        in_turns: true,
        ..after.clone()
    };
    let nodes = graph.scopes[0].nodes.iter();
    let slots = nodes
        .flat_map(|&node| graph.returned(&graph.nodes[node]))
        .map(Source::Value)
        .filter(|&source| !calls.is_lent(source))
        .map(|source| {
            let (holder, ty) = (holder(source), cx.ty(source));
            quote!(let #holder = &__rt::Turns::<__rt::Option<#ty>>::empty();)
        });
    let externals = cx
        .arguments(entry)
        .filter(|&source| graph.home(source) == Some(Home::External));
    let shared: Vec<Ident> = externals
        .map(variable)
        .chain([local("state")])
        .chain((!cx.filters.is_empty()).then(|| local("flags")))
        .collect();

    let error = cx.node_error();
    let outcome = match graph.options.error {
        Some(_) => quote!(?),
        None => quote!(.ok()),
    };
    let (progress, index, context) = (local("progress"), local("index"), local("context"));
    let blocks = streams(&calls, &error);
    let count = blocks.len();
    let names: Vec<Ident> = (0..count)
        .map(|i| local(format_args!("stream{i}")))
        .collect();
    let indices = 0..count;
    let (flags, kept, finish) = (
        calls.declare_flags(),
        calls.take_kept(),
        finish::finish(&after),
    );
    let (begin, (attempt, succeed)) = (after.begin(), undo::attempt(cx));
    quote! {
        #begin
        #flags
        #attempt
        #(#slots)*
        {
            #(let #shared = __rt::Turns::of(&mut *#shared);)*
            let #progress = &__rt::Progress::<#count>::new();
            #(let mut #names = ::core::pin::pin!(#blocks);)*
            #progress.join::<#error>(|#index, #context| match #index {
                #(#indices => ::core::future::Future::poll(::core::pin::Pin::as_mut(&mut #names), #context),)*
                _ => ::core::task::Poll::Ready(__rt::Ok(())),
            }).await #outcome;
        }
        #succeed
        #kept
        #finish
    }
}

/// Each stream's block, in the order that they are polled.
fn streams(calls: &Calls, error: &TokenStream) -> Vec<TokenStream> {
    let (graph, top) = (calls.cx.graph, &calls.plan.scopes[0]);
    let mut streams = vec![Vec::new(); top.streams.iter().max().map_or(0, |last| last + 1)];
    for node in calls.plan.order(graph, 0, Run::Streams) {
        streams[top.streams[graph.nodes[node].local]].push(node);
    }
    streams.retain(|nodes| !nodes.is_empty());
    // A wait should be under way before another stream computes.
    streams.sort_by_key(|nodes| !nodes.iter().any(|&node| graph.awaits(node)));
    let mut places = HashMap::new();
    for (stream, nodes) in streams.iter().enumerate() {
        let place = |(at, &node): (usize, &usize)| (graph.nodes[node].local, (stream, at + 1));
        places.extend(nodes.iter().enumerate().map(place));
    }
    let awaited: HashSet<usize> = top.waits.iter().map(|wait| wait.on).collect();
    let mut waits: HashMap<usize, Vec<usize>> = HashMap::new();
    for wait in &top.waits {
        waits.entry(wait.node).or_default().push(wait.on);
    }

    let progress = local("progress");
    let statement = |&node: &usize| {
        let local = graph.nodes[node].local;
        let (own, count) = places[&local];
        let waits = waits.get(&local).into_iter().flatten().map(|on| {
            let (stream, count) = places[on];
            quote!(#progress.wait(#own, #stream, #count).await;)
        });
        let reach = awaited
            .contains(&local)
            .then(|| quote!(#progress.reach(#own, #count);));
        let statement = calls.statement(node);
        quote!(#(#waits)* { #statement } #reach)
    };
    let block = |body: TokenStream| quote!(async { #body __rt::Ok::<(), #error>(()) });
    let stream = |nodes: &Vec<usize>| {
        let parts = nodes.chunks(PART);
        let parts = parts.map(|nodes| block(nodes.iter().map(statement).collect()));
        match nodes.len() {
            ..=PART => parts.collect(),
            _ => block(quote!(#(#parts.await?;)*)),
        }
    };
    streams.iter().map(stream).collect()
}
