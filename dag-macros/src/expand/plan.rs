//! `PLAN`: the static node structs and the figures.

use proc_macro2::TokenStream;
use quote::quote;

use super::lineage::lineage;
use super::{Context, layout, number, numbers};
use crate::model::{EdgeKind, Graph, Source, Start};
use crate::syntax::text;

pub fn items(cx: &Context) -> TokenStream {
    let (graph, runtime) = (cx.graph, &cx.runtime);
    let plan = cx.plan.map(|plan| &plan.plan);
    let order = plan.map_or(&[][..], |plan| &plan.order);
    let mut id = vec![0; graph.nodes.len()];
    for (step, &node) in order.iter().enumerate() {
        id[node] = step;
    }
    let nodes = plan.map(|plan| nodes(graph, plan, &id));
    let lives = plan.map(|plan| lives(cx, plan, &id));
    let stream_order = numbers(
        plan.iter()
            .flat_map(|plan| &plan.stream_order)
            .map(|&node| id[node]),
    );

    let mut widths = vec![0_usize; order.len()];
    for &level in plan.iter().flat_map(|plan| &plan.levels) {
        widths[level] += 1;
    }
    let depth = widths.iter().filter(|&&width| width > 0).count();
    let widest = widths.iter().copied().max().unwrap_or(0);
    let streams = plan
        .and_then(|plan| plan.streams.iter().max())
        .map_or(0, |last| last + 1);
    let waits = plan.map_or(0, |plan| plan.waits.len());

    let (name, steps) = (text(&graph.name), order.len());
    let inputs = graph.inputs.iter().map(|input| text(&input.name));
    let outputs = graph
        .outputs
        .iter()
        .zip(lineage(graph))
        .map(|(output, inputs)| {
            let (name, inputs) = (text(&output.name), numbers(inputs));
            quote!((#name, &#inputs))
        });
    quote! {
        const __LIVES: &[__rt::Life] = &[#lives];
        const __PLAN: &#runtime::Plan = &__rt::plan(__rt::PlanData {
            name: #name,
            nodes: &[#nodes],
            stream_order: &#stream_order,
            depth: #depth,
            max_parallelism: #widest,
            streams: #streams,
            waits: #waits,
            inputs: &[#(#inputs),*],
            outputs: &[#(#outputs),*],
            lives: __LIVES,
            extents: &__EXTENTS,
            offsets: &__SERIAL.offsets,
            stream_offsets: &__STREAMS.offsets,
            arena_bytes: __BYTES,
            arena_align: __ALIGN,
            stream_arena_bytes: __STREAMS.bytes,
            peak: __rt::Peak::find::<#steps>(__LIVES, &__EXTENTS),
        });
    }
}

fn nodes(graph: &Graph, plan: &dag_plan::Plan, id: &[usize]) -> TokenStream {
    let mut waits = vec![Vec::new(); id.len()];
    for wait in &plan.waits {
        waits[wait.node].push(id[wait.on]);
    }
    let node = |&index: &usize| {
        let node = &graph.nodes[index];
        let reads = node
            .edges
            .iter()
            .filter(|edge| edge.kind == EdgeKind::Data)
            .count();
        let in_degree = node.named_edges().count();
        let figures = numbers([
            id[index],
            plan.levels[index],
            plan.streams[index],
            reads,
            in_degree,
        ]);
        let edges = numbers(node.edges.iter().map(|edge| id[edge.from]));
        let (name, waits) = (text(&node.name), numbers(waits[index].iter().copied()));
        quote!(__rt::node(#name, #figures, &#edges, &#waits),)
    };
    plan.order.iter().map(node).collect()
}

fn lives(cx: &Context, plan: &dag_plan::Plan, id: &[usize]) -> TokenStream {
    let graph = cx.graph;
    let values = || {
        layout::buffers(cx)
            .iter()
            .map(|&value| &graph.values[value])
    };
    let mut ends: Vec<usize> = values().map(|value| id[value.node] + 1).collect();
    for (step, &node) in plan.order.iter().enumerate() {
        let node = &graph.nodes[node];
        for buffer in node.reads().filter_map(|(source, _)| graph.buffer(source)) {
            ends[buffer] = step + 1;
        }
        // Bytes that are handed over in place count once, for their new owner.
        if let (Start::As(source, _), Some(&out)) = (node.start, node.values.first())
            && super::serial::shares_slot(graph, &plan.serial, source, Source::Value(out))
            && let Some(source) = graph.buffer(source)
        {
            ends[source] = step;
        }
    }
    for buffer in graph
        .outputs
        .iter()
        .filter_map(|output| graph.buffer(output.source))
    {
        ends[buffer] = id.len();
    }
    let life = |(value, end): (&crate::model::Value, usize)| {
        let (name, start, end) = (&value.name, number(id[value.node]), number(end));
        quote!(__rt::Life(#name, #start, #end),)
    };
    values().zip(ends).map(life).collect()
}
