//! Records a run: every node in stream order, then the outputs and the delays.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Ident;

use super::{arguments, downloaded, functions, graph, handle, steps};
use crate::expand::serial::same_type;
use crate::expand::{Context, Entry, borrowed, child, dims, local, nodes};
use crate::model::{Argument, Home, Kind, Node, Output, Role, Source, Start};
use crate::planning::{Plan, Run};

/// The variable for a source's value, if `pump` has passed one in.
pub fn pumped(source: Source) -> Ident {
    local(format_args!("pumped{}", handle(source)))
}

fn flag(filter: usize) -> Ident {
    local(format_args!("flag{filter}"))
}

/// The outputs that a parent can take as ports.
fn ports<'a>(cx: &Context<'a>) -> impl Iterator<Item = &'a Output> {
    let graph = cx.graph;
    graph.outputs.iter().filter(|output| {
        !matches!(output.source, Source::Input(_)) && graph.guards_of(output.source).is_empty()
    })
}

pub fn items(cx: &Context) -> TokenStream {
    let (cuda, lengths, count) = (local("cuda"), local("lengths"), dims::count(cx));
    let params = cx.arguments(Entry::Pump).map(|source| {
        let (name, ty) = (handle(source), cx.ty(source));
        match source {
            Source::Input(_) => quote!(#name: __rt::cuda::Given<'_, #ty>),
            _ if cx.is_sourced(source) => {
                let name = pumped(source);
                quote!(#name: __rt::Option<__rt::cuda::Given<'_, #ty>>)
            }
            _ => quote!(#name: __cuda::Mut<'_, #ty>),
        }
    });
    let absent = cx.arguments(Entry::Pump).map(|source| {
        let expected = arguments::expected(cx, source);
        match source {
            Source::Input(_) => quote!(#expected.absent()),
            _ if cx.is_sourced(source) => quote!(__rt::Some(#expected.absent())),
            _ => quote!(#expected.absent_external()),
        }
    });
    let fields = ports(cx).map(|output| {
        let (name, ty) = (borrowed(&output.name), cx.ty(output.source));
        quote!(pub #name: __cuda::Mut<'__r, #ty>,)
    });
    let body = cx.plan.map_or_else(
        || quote!(::core::unreachable!()),
        |plan| Recording { cx, plan }.run(),
    );
    let fields = quote!(#(#fields)* __run: ::core::marker::PhantomData<&'__r ()>,);
    let structure = cx
        .generics
        .structure(quote!(__Handles), quote!('__r,), fields);
    let (code, error, handles) = (&cx.code, cx.error(), handles_type(cx));
    let functions = code.hold(quote! {
        unsafe fn __record<'__r, __Up: __rt::cuda::Raise<#error>>(
            #cuda: &mut __cuda::Recorder<'__r>,
            #lengths: &[__rt::usize; #count],
            #(#params),*
        ) -> __rt::Result<#handles, __cuda::Error> {
            // SAFETY: the recorder is this graph's, the nodes come in stream order, and each takes
            // the buffers that the checked plan gives it. No user's expression stands here.
            unsafe { #body }
        }

        unsafe fn __prepare(#cuda: &mut __cuda::Recorder<'_>, #lengths: &[__rt::usize; #count]) -> __rt::Result<(), __cuda::Error> {
            // SAFETY: only the constructors call this, with a recorder that issues nothing.
            unsafe { #code __record::<__rt::cuda::Outermost>(#cuda, #lengths, #(#absent),*).map(|_| ()) }
        }
    });
    quote!(pub #structure #functions)
}

/// What recording a run gives.
pub fn handles_type(cx: &Context) -> TokenStream {
    let arguments = cx.generics.arguments_with(quote!('__r,), quote!());
    quote!(__Handles #arguments)
}

struct Recording<'a> {
    cx: &'a Context<'a>,
    plan: &'a Plan,
}

impl Recording<'_> {
    fn run(&self) -> TokenStream {
        let (cx, graph, steps, value) = (self.cx, self.cx.graph, steps(), local("value"));
        let nodes = self.scope(0);
        // What is read from a delay after the nodes is its old value.
        let old = |state: usize| local(format_args!("old{state}"));
        let is_read = |state| graph.kept().any(|kept| kept == Source::State(state));
        let saves = graph
            .delays
            .iter()
            .filter(|delay| is_read(delay.state))
            .map(|delay| {
                let source = Source::State(delay.state);
                let (old, ty, now) = (old(delay.state), cx.ty(source), self.take(source, false));
                quote! {
                    let (#old, #value) = (#steps.returned::<#ty>()?.0, #now);
                    #steps.assign(#value, #old)?;
                    #steps.step(&mut |_| __rt::Ok(()))?;
                }
            });
        let kept = |source| match source {
            Source::State(state) if graph.is_delay(source) => {
                let old = old(state);
                quote!(#steps.value(#old, false))
            }
            _ => self.take(source, false),
        };
        let outputs = graph
            .outputs
            .iter()
            .filter(|output| downloaded(cx, output.source));
        let outputs = outputs.map(|output| (kept(output.source), cx.element(output.source)));
        let flags = cx
            .filters
            .iter()
            .map(|&filter| (self.take_flag(filter), quote!(())));
        let downloads = outputs.chain(flags).map(|(handle, element)| {
            quote!(let #value = #handle; #steps.output(#value, ::core::mem::align_of::<#element>())?;)
        });
        let commits = graph.delays.iter().map(|delay| {
            let (cuda, to, from) = (
                local("cuda"),
                self.take(Source::State(delay.state), true),
                kept(delay.source),
            );
            let (state, guards) = (
                handle(Source::State(delay.state)),
                graph.guards_of(delay.source),
            );
            let mut source = value.clone();
            source.set_span(value.span().located_at(delay.span));
            let (flags, commit) = self.guarded(&guards, quote!(#steps.commit(#source, #state)?;));
            quote! {
                #steps.step(&mut |#cuda| {
                    let (#state, #value) = (#to, #from);
                    #steps.follow_failures();
                    #flags #commit
                    __rt::Ok(())
                })?;
            }
        });
        let fields = ports(cx).map(|output| {
            let (name, handle) = (borrowed(&output.name), kept(output.source));
            quote!(#name: #handle)
        });
        let marker = cx.generics.marker();
        quote! {
            #nodes
            #steps.join()?;
            #(#saves)* #(#downloads)* #(#commits)*
            __rt::Ok(__Handles { #(#fields,)* __run: ::core::marker::PhantomData, #marker })
        }
    }

    fn scope(&self, scope: usize) -> TokenStream {
        self.plan
            .order(self.cx.graph, scope, Run::Streams)
            .into_iter()
            .map(|node| self.statement(node))
            .collect()
    }

    /// Takes every handle before the node's first command, since a body's own uses do not order
    /// the node around it.
    fn statement(&self, index: usize) -> TokenStream {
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

    fn handles(&self, uses: impl Iterator<Item = (Source, bool)>) -> TokenStream {
        let take = |(source, write)| {
            let (name, value) = (handle(source), self.take(source, write));
            quote!(let #name = #value;)
        };
        uses.map(take).collect()
    }

    /// The statements that take these filters' flags, and `work` under them all.
    fn guarded(&self, guards: &[usize], work: TokenStream) -> (TokenStream, TokenStream) {
        let (steps, cuda) = (steps(), local("cuda"));
        let flags = guards.iter().map(|&filter| {
            let (name, value) = (flag(filter), self.take_flag(filter));
            quote!(let #name = #value;)
        });
        let under = |work, &filter: &usize| {
            let flag = flag(filter);
            quote!(#steps.when(#flag, &mut |#cuda| { #work __rt::Ok(()) })?;)
        };
        (flags.collect(), guards.iter().fold(work, under))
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
            if #(#given.is_none() ||)* #steps.is_preparing() { #work }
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

    fn take_flag(&self, filter: usize) -> TokenStream {
        let (steps, flag) = (steps(), flag(filter));
        quote!(#steps.value(#flag, false))
    }

    /// The handle of a value, noted as a use by the current step.
    fn take(&self, source: Source, write: bool) -> TokenStream {
        let (cx, steps, lengths, name) = (self.cx, steps(), local("lengths"), handle(source));
        match (source, cx.graph.home(source)) {
            (Source::Dim(dim), _) => quote!(&#lengths[#dim]),
            (Source::Input(_), _) => quote!(#steps.input(#name)),
            (Source::State(state), _) => {
                let (first, ty) = (graph::first_state(cx, state), cx.ty(source));
                match &cx.graph.states[state].child {
                    Some(child) => {
                        quote!(#steps.child_states(#first, <#child as __rt::cuda::OnDevice>::STATES))
                    }
                    None => quote!(#steps.state::<#ty>(#first, #write)),
                }
            }
            (_, Some(Home::Buffer(buffer))) => {
                let (ty, element, length) = (
                    cx.ty(source),
                    cx.element(source),
                    cx.length(source).into_iter(),
                );
                let bytes = quote!(::core::mem::size_of::<#element>() #(* #lengths[#length])*);
                quote!(#steps.buffer::<#ty>(#buffer, #bytes, #write))
            }
            _ => quote!(#steps.value(#name, #write)),
        }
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
