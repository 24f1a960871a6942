//! Records one node, bodies and all.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Ident;

use super::{Recording, flag, pumped};
use crate::codegen::cuda::{functions, graph, handle, steps};
use crate::codegen::serial::same_type;
use crate::codegen::{child, local, nodes};
use crate::model::{Argument, Kind, Node, Role, Source, Start};
use crate::plan::Run;

impl Recording<'_> {
    /// Takes every handle before the node's first command, since a body's own uses do not order
    /// the node around it.
    pub(super) fn statement(&self, index: usize) -> TokenStream {
        let (cx, node, steps, cuda) =
            (self.cx, &self.cx.graph.nodes[index], steps(), local("cuda"));
        let is_declared = node.role == Role::Declared;
        let returned: Vec<Source> = cx
            .graph
            .returned(node)
            .into_iter()
            .filter(|_| is_declared)
            .map(Source::Value)
            .collect();
        let outs = node
            .values
            .iter()
            .map(|&value| Source::Value(value))
            .filter(|out| !returned.contains(out));
        let uses = node
            .reads()
            .map(|(source, _)| (source, node.writes(source)));
        let mut handles = self.handles(uses.chain(outs.map(|out| (out, true))));
        for &value in node.values.iter().filter(|_| node.is_source) {
            let given = pumped(Source::Value(value));
            handles.extend(quote!(let #given = #given.map(|#given| #steps.input(#given));));
        }
        if let Some(scratch) = node.scratch {
            let name = local("scratch");
            handles.extend(quote!(let #name = #steps.scratch(#scratch); #steps.may_fail();));
        }

        // Where a value may come from one of several places, or from none, it has a slot of its own.
        let has_slots = !is_declared
            || node.is_source
            || !node.guards.is_empty()
            || !matches!(node.kind, Kind::Plain);
        let mut bound: Vec<(Ident, TokenStream)> = returned
            .iter()
            .map(|&value| (handle(value), cx.ty(value)))
            .collect();
        bound.extend(
            node.is_filter
                .then(|| (flag(index), quote!(::core::primitive::bool))),
        );
        let slots = bound
            .iter()
            .filter(|_| has_slots)
            .map(|(name, ty)| quote!(let #name = #steps.returned::<#ty>()?.0;));
        let (flags, work) = self.guarded(
            &node.guards,
            self.sourced(index, self.work(index, has_slots)),
        );
        let unset = (node.is_filter && !node.guards.is_empty())
            .then(|| flag(index))
            .map(|flag| quote!(#steps.fill(#flag, 0)?;));
        let may_fail = (!node.guards.is_empty()).then(|| quote!(#steps.may_fail();));
        let names = bound.iter().map(|(name, _)| name);
        let names = quote!((#(#names,)*));
        let watch = is_declared.then(|| self.watch(node));
        let work =
            quote!({ #handles #may_fail #flags #watch #(#slots)* #unset #work __rt::Ok(#names) });
        let id = cx.steps.ids[index].0;
        match is_declared {
            true => quote!(let #names = #steps.node(#id, |#cuda| #work)?;),
            false => quote!(#steps.step(&mut |#cuda| #work)?;),
        }
    }

    /// Logs, bounds-checks and times a node that has taken its handles.
    fn watch(&self, node: &Node) -> TokenStream {
        let (graph, steps) = (self.cx.graph, steps());
        let outs = node.values.iter().map(|&value| Source::Value(value));
        let fills = outs.filter(|&out| graph.buffer(out).is_some()).map(|out| {
            let (name, out) = (graph.name_of(out), handle(out));
            quote!(#steps.fills(#name, #out)?;)
        });
        let flags = node.guards.iter().map(|&filter| flag(filter));
        let timer = graph
            .options
            .profile
            .as_ref()
            .map(|_| quote!(#steps.start_timer(&[#(#flags),*])?;));
        quote!(#(#fills)* #timer)
    }

    /// A source's `work`, or the copies of what `pump` has passed in. Preparing takes both ways.
    fn sourced(&self, index: usize, work: TokenStream) -> TokenStream {
        let (node, steps) = (&self.cx.graph.nodes[index], steps());
        if !node.is_source {
            return work;
        }
        let values = || node.values.iter().map(|&value| Source::Value(value));
        let (given, outs): (Vec<_>, Vec<_>) =
            values().map(|value| (pumped(value), handle(value))).unzip();
        let set = node
            .is_filter
            .then(|| flag(index))
            .map(|flag| quote!(#steps.fill(#flag, 1)?;));
        quote! {
            if let (#(__rt::Some(#given),)*) = (#(#given,)*) {
                #(#steps.assign(#given, #outs)?;)*
                #set
            }
            if #(__rt::Option::is_none(&#given) ||)* #steps.is_preparing() { #work }
        }
    }

    fn work(&self, index: usize, has_slots: bool) -> TokenStream {
        let (cx, node) = (self.cx, &self.cx.graph.nodes[index]);
        let (steps, cuda, result) = (steps(), local("cuda"), local("result"));
        let (function, handles) = (
            functions::name(node),
            functions::parameters(node).into_iter().map(handle),
        );
        let (code, mut arguments) = (&cx.code, quote!(#cuda, #(#handles,)*));
        if let Kind::Child { graph, state, .. } = &node.kind {
            let (scratch, first, paths, place) = (
                local("scratch"),
                graph::first_state(cx, *state),
                child::paths_name(node),
                local("place"),
            );
            arguments.extend(quote!(#place));
            let start = self.start(node);
            return quote! {
                #start
                let #place = #steps.place::<#graph>(#scratch, #first, #paths);
                #code #function::<__Up>(#arguments)?;
            };
        }
        let call = quote!(#code #function::<__Up>(#arguments));
        let work = match &node.kind {
            _ if node.role == Role::Snapshot => TokenStream::new(),
            Kind::Branch(bodies) => {
                let lazy = bodies.iter().map(|&body| self.computes_on_host(body));
                let (indices, bodies) =
                    (0..bodies.len(), bodies.iter().map(|&body| self.scope(body)));
                quote! {
                    let #result = #call?;
                    #steps.branch(#result, &[#(#lazy),*], &mut |#cuda, #result| {
                        match #result { #(#indices => { #bodies })* _ => {} }
                        __rt::Ok(())
                    })?;
                }
            }
            Kind::Loop {
                body,
                max_iterations,
            } => {
                let limit = max_iterations.as_ref().map(|_| nodes::limit_name(node));
                let limit = limit.map_or_else(
                    || quote!(__rt::None),
                    |limit| quote!(__rt::Some(#code #limit)),
                );
                let (body, handles) = (
                    self.scope(*body),
                    self.handles(
                        node.params()
                            .iter()
                            .map(|param| (param.source, param.write)),
                    ),
                );
                quote!(#steps.repeat(#limit, &mut |#cuda| { #handles #call }, &mut |#cuda| { #body __rt::Ok(()) })?;)
            }
            _ => {
                let targets = functions::given_value(cx, node)
                    .map(handle)
                    .into_iter()
                    .chain(node.is_filter.then(|| flag(index)));
                let results = targets.enumerate().map(|(field, target)| {
                    match (has_slots, syn::Index::from(field)) {
                        (true, field) => quote!(#steps.assign(#result.#field, #target)?;),
                        (false, field) => quote!(let #target = #result.#field;),
                    }
                });
                quote!(let #result = #call?; #(#results)*)
            }
        };
        let start = self.start(node);
        quote!(#start #work)
    }

    /// Whether recording a body works out anything from the inputs or the dims, which may fail or
    /// panic unless its condition holds.
    fn computes_on_host(&self, scope: usize) -> bool {
        let graph = self.cx.graph;
        graph.scopes[scope]
            .nodes
            .iter()
            .map(|&node| &graph.nodes[node])
            .any(|node| {
                let computes = |argument: &Argument| match argument {
                    Argument::Host(body)
                    | Argument::Place {
                        range: Some(body), ..
                    } => !body.params.is_empty(),
                    Argument::Place { source, .. } => {
                        matches!((source, &node.kind), (Source::Input(_), Kind::Child { .. }))
                    }
                    Argument::Scalar(..) | Argument::List(..) => false,
                };
                node.call
                    .iter()
                    .flat_map(|call| call.arguments())
                    .any(computes)
                    || node
                        .bodies()
                        .iter()
                        .any(|&body| self.computes_on_host(body))
            })
    }

    fn start(&self, node: &Node) -> TokenStream {
        let (cx, steps) = (self.cx, steps());
        let start = |out: Source| match (node.start, handle(out)) {
            (Start::Unspecified, _) => TokenStream::new(),
            (Start::Zeroed, name) => quote!(#steps.fill(#name, 0)?;),
            (Start::As(source, span), name) => {
                let same = (!cx.runs_on_host()).then(|| same_type(cx, source, out, span));
                let source = (!self.plan.shares_slot(cx.graph, node, Run::Streams))
                    .then(|| handle(source))
                    .into_iter();
                quote!(#same #(#steps.assign(#source, #name)?;)*)
            }
        };
        node.values
            .iter()
            .map(|&value| start(Source::Value(value)))
            .collect()
    }
}
