//! One node: its expression, where its values live, and its marks.

use syn::Expr;

use super::names::{Entry, Names};
use super::{MAX_STREAMS, call, number, rewrite};
use crate::errors::Errors;
use crate::model::{Body, Edge, EdgeKind, Graph, Home, Node, Source, Start};
use crate::size::Sizer;
use crate::syntax::{self, Marks, text};

/// The largest alignment that an `Arena` can have.
const MAX_ALIGN: u64 = 65536;

pub fn lower(
    node: syntax::Node,
    graph: &mut Graph,
    names: &Names,
    sizer: &Sizer,
    errors: &mut Errors,
) -> Node {
    let entry = names.get(&text(&node.name)).unwrap_or(&Entry::Effect);
    let (marks, values) = (&node.marks, entry.values());
    let has_ports = matches!(entry, Entry::Ports(_));

    let mut fills = has_ports || marks.external.is_some();
    let (mut body, mut call) = (None, None);
    if let Some(expr) = node.expr {
        let mut own = Errors::default();
        let rewritten = rewrite::body(&expr, &node.name, graph, names, &mut own);
        fills |= rewritten.names_out;
        if !rewritten.names_out {
            require_out(&node.name, marks, has_ports, &mut own);
        }
        body = own.is_empty().then_some(rewritten.body);
        if own.is_empty() && graph.options.executors.cuda.is_some() {
            call = call::lower(&expr, &node.name, graph, names, &mut own);
        }
        errors.append(own);
    }
    for &value in &values {
        graph.values[value].home = match (fills, marks.external) {
            (false, _) => Home::Returned,
            (true, Some(_)) => Home::External,
            (true, None) => {
                graph.buffers.push(value);
                Home::Buffer(graph.buffers.len() - 1)
            }
        };
    }
    if let (false, Some(Body { .. }), &[value]) = (fills, &body, &*values)
        && graph.values[value].ty.length.is_some()
    {
        errors.at(
            node.name.span(),
            "a value whose length is a dim cannot be returned; fill `out` instead",
        );
        body = None;
    }

    let after = marks.after.iter().filter_map(|ident| {
        Some(Edge {
            from: errors.keep(names.after(ident))??,
            kind: EdgeKind::After,
            span: ident.span(),
        })
    });
    let edges = after.collect();
    let last_stream = graph.streams.map_or(MAX_STREAMS, |streams| streams as u64) - 1;
    let mut count = |expr: &Option<Expr>, most| number(sizer, expr.as_ref(), 0..=most, errors);
    Node {
        max_in_degree: count(&marks.max_in_degree, u64::MAX).map(|bound| bound as usize),
        cost: count(&marks.cost, u64::from(u32::MAX)),
        stream: count(&marks.stream, last_stream).map(|stream| stream as usize),
        align: align(marks, sizer, errors),
        start: start(marks, has_ports, names, errors),
        attrs: node.attrs,
        name: node.name,
        values,
        body,
        call,
        edges,
    }
}

/// Without this the node's value would be dropped, and its readers would see stale bytes.
fn require_out(name: &syn::Ident, marks: &Marks, has_ports: bool, errors: &mut Errors) {
    let reasons = [
        (has_ports, "has ports"),
        (marks.in_place.is_some(), "is `#[in_place]`"),
        (marks.zeroed.is_some(), "is `#[zeroed]`"),
        (marks.align.is_some(), "has `#[align]`"),
        (marks.external.is_some(), "is `#[external]`"),
    ];
    if let Some((_, reason)) = reasons.iter().find(|(holds, _)| *holds) {
        let example = if has_ports {
            "&mut out.port"
        } else {
            "&mut out"
        };
        let message =
            format!("`{name}` {reason}, so it must fill `out`; pass `{example}` to its call");
        errors.at(name.span(), message);
    }
}

fn align(marks: &Marks, sizer: &Sizer, errors: &mut Errors) -> Option<u64> {
    let align = number(sizer, marks.align.as_ref(), 1..=MAX_ALIGN, errors)?;
    if marks.external.is_some() {
        let message =
            "an `#[external]` node's memory is the caller's; give it a type with `repr(align)`";
        errors.on(&marks.align, message);
    } else if !align.is_power_of_two() {
        errors.on(&marks.align, "an alignment must be a power of two");
    }
    Some(align)
}

fn start(marks: &Marks, has_ports: bool, names: &Names, errors: &mut Errors) -> Start {
    let Some(place) = &marks.in_place else {
        return marks.zeroed.map_or(Start::Unspecified, |_| Start::Zeroed);
    };
    let span = place.port.as_ref().unwrap_or(&place.name).span();
    if let Some(zeroed) = marks.zeroed {
        errors.at(
            zeroed,
            "`out` cannot start both as zeros and in place; remove one attribute",
        );
    }
    match errors.keep(names.resolve(place)) {
        Some(_) if has_ports => {
            errors.at(span, "`#[in_place]` needs a node with one value, not ports")
        }
        Some(Source::Dim(_)) => errors.at(span, "`out` cannot start as a dim; name a value"),
        Some(source) => return Start::As(source, span),
        None => {}
    }
    Start::Unspecified
}
