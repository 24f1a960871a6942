//! `PLAN`: the static node structs and the figures.

use proc_macro2::TokenStream;
use quote::quote;

use super::steps::Id;
use super::{Context, attrs, borrowed, child, generated, layout, number, outline, schema};
use crate::model::{EdgeKind, Kind, Node, Role};
use crate::plan::{Plan, Run};
use crate::syntax::text;

pub fn items(cx: &Context) -> TokenStream {
    let (graph, runtime, steps) = (cx.graph, &cx.runtime, &cx.steps);
    let top = cx.plan.map(|plan| &plan.scopes[0]);
    let nodes = match cx.generics.is_empty() {
        true => nodes(cx),
        false => {
            let function = borrowed(&graph.name);
            quote!(#function())
        }
    };
    let lives = cx.plan.map(|plan| lives(cx, plan));
    let stream_order = cx
        .plan
        .iter()
        .flat_map(|plan| plan.order(graph, 0, Run::Streams));
    let stream_order = stream_order.map(|node| steps.ids[node].0);

    let proof = cx
        .plan
        .filter(|_| !graph.is_async)
        .map_or_else(|| quote!(__rt::Proof::None), self::proof);
    let mut widths = vec![0_usize; steps.order.len()];
    for &level in top.iter().flat_map(|plan| &plan.levels) {
        widths[level] += 1;
    }
    let depth = widths.iter().filter(|&&width| width > 0).count();
    let widest = widths.iter().copied().max().unwrap_or(0);
    let streams = top
        .and_then(|plan| plan.streams.iter().max())
        .map_or(0, |last| last + 1);
    let waits = top.map_or(0, |plan| plan.waits.len());

    let is_flat = graph
        .nodes
        .iter()
        .all(|node| matches!(node.kind, Kind::Plain));
    let tick_ids = steps
        .order
        .iter()
        .filter(|_| !is_flat)
        .map(|&node| steps.ids[node].0);
    let (name, ticks, nested, has_dims) = (
        text(&graph.name),
        steps.order.len(),
        steps.items(cx),
        cx.has_dims(),
    );
    let (inputs, outputs) = (schema::inputs(cx), schema::outputs(cx));
    let outline = cx
        .plan
        .map(|plan| outline::outline(cx, plan))
        .unwrap_or_default();
    let children = steps.order.iter().filter_map(|&index| {
        let Node {
            kind: Kind::Child { graph, .. },
            scratch,
            ..
        } = &graph.nodes[index]
        else {
            return None;
        };
        let (id, scratch, plan) = (steps.ids[index].0, (*scratch)?, child::plan(graph));
        Some(quote!(__rt::Child { id: #id, scratch: #scratch, plan: #plan }))
    });
    let (facts, layout) = (&cx.facts, &cx.layout);
    let constants = facts.hold(quote! {
        const __INPUTS: &'static [#runtime::Port] = { use __rt::Unsized as _; &[#inputs] };
        const __OUTPUTS: &'static [#runtime::Port] = { use __rt::Unsized as _; &[#outputs] };
        const __PLAN: &'static #runtime::Plan = &__rt::plan(__rt::PlanData {
            name: #name,
            nodes: #nodes,
            stream_order: &[#(#stream_order),*],
            depth: #depth,
            max_parallelism: #widest,
            streams: #streams,
            waits: #waits,
            has_dims: #has_dims,
            inputs: #facts __INPUTS,
            outputs: #facts __OUTPUTS,
            children: &[#(#children),*],
            outline: #outline,
            lives: __LIVES,
            tick_ids: &[#(#tick_ids),*],
            extents: &#layout __EXTENTS,
            offsets: &#layout __SERIAL.offsets,
            stream_offsets: &#layout __STREAMS.offsets,
            arena_bytes: #layout __BYTES,
            arena_align: #layout __ALIGN,
            proof: #proof,
            stream_arena_bytes: #layout __STREAMS.bytes,
            peak: __rt::Peak::find::<#ticks>(__LIVES, &#layout __EXTENTS),
        });
    });
    quote!(#nested const __LIVES: &[__rt::Life] = &[#lives]; #constants)
}

/// A generic parent cannot use a generic child's `PLAN` to size its own array of nodes. The child's
/// name is all that it has, so a generic graph's nodes are also a function of that name.
pub fn nodes_function(cx: &Context) -> Option<TokenStream> {
    let (graph, runtime) = (cx.graph, &cx.runtime);
    (!cx.generics.is_empty()).then(|| {
        let (vis, mut name, nodes) = (&graph.vis, graph.name.clone(), nodes(cx));
        name.set_span(generated(name.span()));
        let (paths, nested) = (child::items(cx), cx.steps.items(cx));
        let consts = graph
            .consts
            .iter()
            .filter(|_| !paths.is_empty())
            .map(|item| {
                let (name, ty, value) = (borrowed(&item.ident), &item.ty, &item.expr);
                quote!(const #name: #ty = #value;)
            });
        let deprecated = attrs::allow_deprecated(graph);
        quote! {
            #[doc(hidden)]
            #[inline]
            #deprecated
            #vis const fn #name() -> &'static [#runtime::Node] {
                use #runtime::__private as __rt;
                #(#consts)* #paths #nested
                const { #nodes }
            }
        }
    })
}

/// When the planner's proof holds at the true sizes. One at sizes that are only to scale does
/// if neither placement has a gap. Bodies and children are planned apart, so they prove nothing.
fn proof(plan: &Plan) -> TokenStream {
    match &plan.scopes[..] {
        [only] if only.proved_optimal && plan.exact => {
            let bytes = only.serial.bytes;
            quote!(__rt::Proof::AtBytes(#bytes))
        }
        [only] if only.proved_optimal && plan.settled && only.serial.bytes == only.lower_bound => {
            quote!(__rt::Proof::IfGapless)
        }
        _ => quote!(__rt::Proof::None),
    }
}

/// The array of nodes, with each child's put in after the node that runs it.
fn nodes(cx: &Context) -> TokenStream {
    let Some(plan) = cx.plan else {
        return quote!(&[]);
    };
    let (graph, ids, top) = (cx.graph, &cx.steps.ids, &plan.scopes[0]);
    let mut waits = vec![Vec::new(); graph.nodes.len()];
    for wait in &top.waits {
        waits[graph.scopes[0].nodes[wait.node]].push(ids[graph.scopes[0].nodes[wait.on]].0);
    }
    let (mut levels, mut streams) = (vec![0; graph.nodes.len()], vec![0; graph.nodes.len()]);
    let mut successors = vec![Vec::new(); graph.nodes.len()];
    for &index in cx
        .steps
        .order
        .iter()
        .filter(|&&index| graph.nodes[index].role == Role::Declared)
    {
        graph.nodes[index]
            .named_edges()
            .for_each(|edge| successors[edge.from].push(ids[index].0));
    }
    let (mut own, mut children) = (Vec::new(), Vec::new());
    for &index in &cx.steps.order {
        let node = &graph.nodes[index];
        let edges = || {
            node.edges
                .iter()
                .filter(|edge| graph.nodes[edge.from].role == Role::Declared)
        };
        levels[index] = edges().map(|edge| levels[edge.from] + 1).max().unwrap_or(0);
        streams[index] = graph.scopes[node.scope]
            .owner
            .map_or_else(|| top.streams[node.local], |owner| streams[owner]);
        if node.role != Role::Declared {
            continue;
        }
        let reads = edges().filter(|edge| edge.kind == EdgeKind::Data).count();
        let in_degree = edges().filter(|edge| edge.kind <= EdgeKind::After).count();
        let (name, (id, end), waits) = (text(&node.name), ids[index], &waits[index]);
        let edges: Vec<_> = edges().map(|edge| ids[edge.from].0).collect();
        let (next, all) = (&successors[index], edges.len() + successors[index].len());
        let figures = [
            levels[index],
            streams[index],
            reads,
            in_degree,
            edges.len(),
            all,
        ]
        .map(Id::plain);
        let table = Id::table(&[&[id, end], &figures[..], &edges, next, waits].concat());
        own.push(quote!(__rt::node(#name, #table)));
        if let Kind::Child { graph, .. } = &node.kind {
            let (nodes, paths) = (child::nodes(cx, graph), child::paths_name(node));
            children.push(quote!((#id, #nodes, #paths)));
        }
    }
    let count = cx.steps.end;
    match children.is_empty() {
        true => quote!(&[#(#own),*]),
        false => quote!(&__rt::with_children::<{ #count }>(&[#(#own),*], &[#(#children),*])),
    }
}

fn lives(cx: &Context, plan: &Plan) -> TokenStream {
    let (graph, ticks) = (cx.graph, &cx.steps.ticks);
    let mut ends: Vec<usize> = layout::buffers(cx)
        .iter()
        .map(|buffer| ticks[buffer.node].1)
        .collect();
    let local = |node: &Node, source| {
        graph
            .buffer_in(node.scope, source)
            .and(graph.buffer(source))
    };
    for &index in &cx.steps.order {
        let node = &graph.nodes[index];
        for buffer in node.reads().filter_map(|(source, _)| local(node, source)) {
            ends[buffer] = ticks[index].1;
        }
        // Bytes that are handed over in place count once, for their new owner.
        if let Some(source) = layout::handed_over(graph, plan, node) {
            ends[source] = ticks[index].0;
        }
    }
    for buffer in graph.kept().filter_map(|source| graph.buffer(source)) {
        ends[buffer] = cx.steps.order.len();
    }
    let life = |(buffer, end): (&crate::model::Buffer, usize)| {
        let node = &graph.nodes[buffer.node];
        let name = match (buffer.value, &node.kind) {
            (Some(value), _) => graph.values[value].name.clone(),
            (None, Kind::Child { .. }) => text(&node.name),
            // A body's buffers stand for themselves.
            (None, _) => String::new(),
        };
        let (start, end) = (number(ticks[buffer.node].0), number(end));
        quote!(__rt::Life(#name, #start, #end),)
    };
    layout::buffers(cx).iter().zip(ends).map(life).collect()
}
