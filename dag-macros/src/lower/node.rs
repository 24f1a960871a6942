//! One node: where its values live, its marks, and its work.

use proc_macro2::Span;
use syn::Expr;

use super::names::Entry;
use super::rewrite::{self, Site};
use super::{Lowering, MAX_STREAMS, call, exits};
use crate::errors::Errors;
use crate::model::{Buffer, Edge, EdgeKind, Home, Kind, Param, Role, Source, Start};
use crate::syntax::{self, Gives, Marks, Work, text};

/// The largest alignment that an `Arena` can have.
const MAX_ALIGN: u64 = 65536;

impl Lowering {
    pub(super) fn node(&mut self, index: usize, node: syntax::Node) {
        let own = self
            .names
            .get(&text(&node.name))
            .cloned()
            .unwrap_or(Entry::Effect);
        let (marks, has_ports) = (&node.marks, matches!(own, Entry::Ports(_)));
        self.check_marks(index, &node);
        self.apply_marks(index, marks, has_ports);
        self.graph.nodes[index].attrs = node.attrs;

        let is_child = matches!(node.work, Some(Work::Child(_)));
        let reason = must_fill(marks, has_ports && !is_child);
        let mut fills = has_ports || reason.is_some();
        match node.work {
            None => {}
            Some(Work::Child(child)) => self.child(index, &own, *child),
            Some(Work::Expr(expr)) => {
                let names_out = self.expression(index, Some(&own), &expr, false);
                if let Some(reason) = reason.filter(|_| !names_out && !matches!(own, Entry::Effect))
                {
                    // Otherwise its value would be dropped, and its readers would see stale bytes.
                    let example = if has_ports {
                        "&mut out.port"
                    } else {
                        "&mut out"
                    };
                    let message = format!(
                        "`{}` {reason}, so it must fill `out`; pass `{example}` to its call",
                        node.name
                    );
                    self.errors.at(node.name.span(), message);
                    self.graph.nodes[index].body = None;
                }
                fills |= names_out;
            }
            Some(work) => {
                fills |= matches!(work, Work::Loop(..)) || self.names_out(index, &work);
                self.control(index, &own, work, fills, marks.max_iterations.clone());
            }
        }

        let moved = |value: usize| match &node.gives {
            Gives::Ports(ports) if is_child => ports
                .iter()
                .any(|port| port.moved.is_some() && port.name == self.graph.values[value].ident),
            _ => false,
        };
        let values = self.graph.nodes[index]
            .values
            .iter()
            .map(|&value| (value, fills && !moved(value)));
        for (value, fills) in values.collect::<Vec<_>>() {
            self.graph.values[value].home = match (fills, marks.external) {
                (false, _) => Home::Returned,
                (true, Some(_)) => Home::External,
                (true, None) => Home::Buffer(self.add_buffer(index, Some(value))),
            };
            if !fills
                && self.graph.values[value].ty.length.is_some()
                && self.graph.nodes[index].body.take().is_some()
            {
                let message =
                    "a value whose length is a dim cannot be returned; fill `out` instead";
                self.errors.at(node.name.span(), message);
            }
        }
    }

    /// Gives the node its expression, and says whether that names `out`. `own` is what `out` means.
    /// If the node `assigns`, the expression's value goes to `out`.
    pub(super) fn expression(
        &mut self,
        index: usize,
        own: Option<&Entry>,
        expr: &Expr,
        assigns: bool,
    ) -> bool {
        let (node, mut errors) = (&self.graph.nodes[index], Errors::default());
        let site = Site {
            graph: &self.graph,
            names: &self.names,
            node,
            own,
        };
        let span = Span::call_site().located_at(syn::spanned::Spanned::span(expr));
        let is_slice = node
            .values
            .iter()
            .any(|&value| self.graph.values[value].ty.length.is_some());
        let whole: Expr = match (assigns, is_slice) {
            (false, _) => expr.clone(),
            (true, false) => syn::parse_quote_spanned!(span=> out = #expr),
            (true, true) => syn::parse_quote_spanned!(span=> out.copy_from_slice(&#expr)),
        };
        let stopping = (own.is_some() && self.ends_a_pass(index))
            .then(|| exits::stopping(&whole))
            .flatten();
        let stops = stopping.is_some();
        let rewritten = rewrite::body(
            &self.with_bindings(&stopping.unwrap_or(whole)),
            site,
            &mut errors,
        );
        // A snapshot prevents this wherever the name can be seen, but `out` must never be aliased.
        let params = &rewritten.body.params;
        let aliases = |param: &&Param| {
            !param.is_out()
                && params
                    .iter()
                    .any(|out| out.is_out() && out.source == param.source)
        };
        if let Some(param) = params
            .iter()
            .find(aliases)
            .filter(|_| node.role == Role::Last)
        {
            errors.at(
                param.local.span(),
                "this names the value that `out` is changing; read `out` instead",
            );
        }
        let body = errors.is_empty().then_some(rewritten.body);
        let on_cuda = body.is_some() && self.graph.options.executors.cuda.is_some();
        let call = on_cuda
            .then(|| call::lower(expr, site, assigns, &mut errors))
            .flatten();
        self.errors.append(errors);
        let node = &mut self.graph.nodes[index];
        (node.body, node.call, node.stops) = (body, call, stops);
        let is_drawn = node.role == Role::Last || matches!(node.kind, Kind::Branch(_));
        node.written = is_drawn.then(|| Box::new(expr.clone()));
        rewritten.names_out
    }

    pub(super) fn add_buffer(&mut self, node: usize, value: Option<usize>) -> usize {
        let buffers = &mut self.graph.scopes[self.graph.nodes[node].scope].buffers;
        self.graph.buffers.push(Buffer {
            node,
            value,
            local: buffers.len(),
        });
        buffers.push(self.graph.buffers.len() - 1);
        self.graph.buffers.len() - 1
    }

    /// Refuses the marks that do not apply to this kind of node, or in this place.
    fn check_marks(&mut self, index: usize, node: &syntax::Node) {
        use syn::spanned::Spanned;
        let (marks, in_body) = (&node.marks, self.graph.nodes[index].scope > 0);
        let start = marks
            .zeroed
            .or(marks.in_place.as_ref().map(|place| place.name.span()));
        let (is_loop, is_child) = (
            matches!(node.work, Some(Work::Loop(..))),
            matches!(node.work, Some(Work::Child(_))),
        );
        let is_plain = matches!(node.work, Some(Work::Expr(_)) | None);
        let moved = match &node.gives {
            Gives::Ports(ports) => ports.iter().find_map(|port| port.moved),
            _ => None,
        };
        let (name, is_effect) = (Some(node.name.span()), matches!(node.gives, Gives::Nothing));
        let stream = marks.stream.as_ref().map(Spanned::span);
        let limit = marks.max_iterations.as_ref().map(Spanned::span);
        let filled = start
            .or(marks.external)
            .or(marks.align.as_ref().map(Spanned::span));
        let rules = [
            (
                marks.filter,
                in_body,
                "a filter cannot stand inside a body; use an `if` there",
            ),
            (
                marks.source,
                in_body,
                "a source cannot stand inside a body; declare it in the graph itself",
            ),
            (
                marks.external,
                in_body,
                "an external node cannot stand inside a body; mark the outer node",
            ),
            (
                stream,
                in_body,
                "a body runs on its outer node's stream; mark that node",
            ),
            (
                marks.filter,
                !is_plain,
                "a filter is one expression; put it in a node after this one",
            ),
            (
                marks.source,
                is_effect,
                "a source gives a value, so this node needs a type",
            ),
            (
                marks.source,
                marks.external.is_some(),
                "a source cannot be external; `pump` already takes it from the caller",
            ),
            (
                filled,
                is_effect,
                "this attribute is about `out`, so the node needs a type",
            ),
            (
                limit,
                !is_loop && node.work.is_some(),
                "`#[max_iterations]` is for a `while` node",
            ),
            (
                name,
                is_loop && !is_effect && start.is_none(),
                "a `while` node needs a first value; mark it `#[in_place(x)]` or `#[zeroed]`",
            ),
            (
                name,
                is_child && matches!(node.gives, Gives::One(_)),
                "list the outputs to take from the child as ports, as in `{ level: move f32 }`",
            ),
            (
                moved,
                !is_child && node.work.is_some(),
                "only a child graph's port can be `move`; a port of this node is a buffer",
            ),
        ];
        for (span, broken, message) in rules {
            span.into_iter()
                .filter(|_| broken)
                .for_each(|span| self.errors.at(span, message));
        }
    }

    fn apply_marks(&mut self, index: usize, marks: &Marks, has_ports: bool) {
        let mut edges = Vec::new();
        for ident in &marks.after {
            let from = self.errors.keep(self.names.after(ident)).flatten();
            edges.extend(from.map(|from| Edge {
                from,
                kind: EdgeKind::After,
                span: ident.span(),
            }));
        }
        let last_stream = self
            .graph
            .streams
            .map_or(MAX_STREAMS, |streams| streams as u64)
            - 1;
        let bound = self
            .number(marks.max_in_degree.as_ref(), 0..=u64::MAX)
            .map(|bound| bound as usize);
        let cost = self.number(marks.cost.as_ref(), 0..=u64::from(u32::MAX));
        let stream = self
            .number(marks.stream.as_ref(), 0..=last_stream)
            .map(|stream| stream as usize);
        let (align, start) = (self.align(marks), self.start(marks, has_ports));
        let node = &mut self.graph.nodes[index];
        (node.edges, node.max_in_degree) = (edges, bound.or(self.max_in_degree));
        (node.cost, node.stream, node.align, node.start) = (cost, stream, align, start);
        (node.is_filter, node.is_source) = (marks.filter.is_some(), marks.source.is_some());
    }

    fn align(&mut self, marks: &Marks) -> Option<u64> {
        let align = self.number(marks.align.as_ref(), 1..=MAX_ALIGN)?;
        if marks.external.is_some() {
            let message =
                "an `#[external]` node's memory is the caller's; give it a type with `repr(align)`";
            self.errors.on(&marks.align, message);
        } else if !align.is_power_of_two() {
            self.errors
                .on(&marks.align, "an alignment must be a power of two");
        }
        Some(align)
    }

    fn start(&mut self, marks: &Marks, has_ports: bool) -> Start {
        let Some(place) = &marks.in_place else {
            return marks.zeroed.map_or(Start::Unspecified, |_| Start::Zeroed);
        };
        let (span, errors) = (
            place.port.as_ref().unwrap_or(&place.name).span(),
            &mut self.errors,
        );
        if let Some(zeroed) = marks.zeroed {
            errors.at(
                zeroed,
                "`out` cannot start both as zeros and in place; remove one attribute",
            );
        }
        match errors.keep(self.names.resolve(place)) {
            Some(_) if has_ports => {
                errors.at(span, "`#[in_place]` needs a node with one value, not ports")
            }
            Some(Source::Dim(_)) => errors.at(span, "`out` cannot start as a dim; name a value"),
            Some(source) => return Start::As(source, span),
            None => {}
        }
        Start::Unspecified
    }
}

/// Why the node is a buffer, whatever its expression says.
fn must_fill(marks: &Marks, has_ports: bool) -> Option<&'static str> {
    let reasons = [
        (has_ports, "has ports"),
        (marks.in_place.is_some(), "is `#[in_place]`"),
        (marks.zeroed.is_some(), "is `#[zeroed]`"),
        (marks.align.is_some(), "has `#[align]`"),
        (marks.external.is_some(), "is `#[external]`"),
    ];
    reasons
        .into_iter()
        .find_map(|(holds, reason)| holds.then_some(reason))
}
