//! The serial executor: direct calls, in the plan's order, at constant offsets.

use std::collections::{HashMap, HashSet};

use dag_plan::Layout;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Ident;

use super::outputs::Outputs;
use super::{Context, generated, local, nodes, number, outputs, state};
use crate::model::{Graph, Home, Node, Source, Start};
use crate::syntax::text;

/// rustc's time grows faster than a function's length, so a longer run is cut into parts.
const PART: usize = 128;

/// The variable that holds an input, an external value or a returned one.
pub fn variable(source: Source) -> Ident {
    match source {
        Source::Input(input) => local(format_args!("input{input}")),
        Source::Value(value) => local(format_args!("value{value}")),
        Source::Dim(_) => local("lengths"),
        Source::State(_) => local("state"),
    }
}

/// The type of an argument of `run`. Only one that is also an output stays borrowed after it.
pub fn argument_type(cx: &Context, source: Source) -> TokenStream {
    let is_output = cx
        .graph
        .outputs
        .iter()
        .any(|output| output.source == source);
    let lifetime = is_output.then(|| quote!('__run));
    let unique = matches!(source, Source::Value(_)).then(|| quote!(mut));
    let ty = cx.ty(source);
    quote!(&#lifetime #unique #ty)
}

/// Whether an in-place node's `out` is the very bytes of its source.
pub fn shares_slot(graph: &Graph, layout: &Layout, source: Source, out: Source) -> bool {
    let slot = |source| Some(layout.slot_of[graph.buffer(source)?]);
    slot(out).is_some() && slot(source) == slot(out)
}

/// Fails the build, at `span`, unless `out` can start as `source`.
pub fn same_type(cx: &Context, source: Source, out: Source, span: Span) -> TokenStream {
    let from = cx.ty(source).into_iter().map(|mut token| {
        token.set_span(token.span().located_at(span));
        token
    });
    let to = cx.ty(out);
    quote_spanned!(generated(span)=> __rt::same_type::<#(#from)*, #to>();)
}

pub fn items(cx: &Context) -> TokenStream {
    if !cx.runs_on_host() {
        return TokenStream::new();
    }
    let (arena, memory, state) = (local("arena"), local("memory"), local("state"));
    let (sizes, lengths) = (local("sizes"), local("lengths"));
    let arguments = cx.arguments().map(|source| {
        let (name, ty) = (variable(source), argument_type(cx, source));
        quote!(#name: #ty)
    });
    let (arena_type, prepare) = if cx.has_dims() {
        let checks = length_checks(cx);
        let prepare = quote! {
            let #lengths = #sizes.lengths();
            #checks
            let #memory = #sizes.memory(#arena)?;
        };
        (quote!(&'__run mut [::core::primitive::u8]), prepare)
    } else {
        let prepare = quote! {
            const __OFFSETS: &[__rt::usize] = &__SERIAL.offsets;
            // SAFETY: the arena's type has the size and alignment of this placement.
            let #memory = unsafe { __rt::Memory::new(#arena.into_bytes(), __OFFSETS) };
        };
        (quote!(__rt::Lent<'__run, __BYTES, __ALIGN>), prepare)
    };
    let (parts, body) = match cx.plan {
        Some(plan) => body(cx, &plan.plan),
        None => (TokenStream::new(), quote!(::core::unreachable!())),
    };
    let (result, outputs) = (outputs::result(cx), Outputs::all(cx).definition());
    quote! {
        #outputs
        #parts

        #[inline]
        fn __run<'__run>(
            #arena: #arena_type,
            #sizes: &'__run __Sizes,
            #state: &'__run mut __State,
            #(#arguments),*
        ) -> #result {
            #prepare
            // SAFETY: the checker has replayed this order on this shape, so what a node writes
            // overlaps nothing that it reads, and no reference outlives its node but the outputs.
            // Only calls of the nodes' safe functions stand here, never the user's expressions.
            unsafe { #body }
        }
    }
}

/// Refuses a slice of the wrong length before any node runs.
pub fn length_checks(cx: &Context) -> TokenStream {
    let (graph, lengths) = (cx.graph, local("lengths"));
    let arguments = cx.arguments().filter_map(|source| {
        let (length, variable) = (cx.length(source)?, variable(source));
        let name = graph.name_of(source);
        Some(quote!(__rt::check_length(#name, #lengths[#length], #variable.len())?;))
    });
    let in_place = graph.nodes.iter().filter_map(|node| {
        let (Start::As(source, _), name) = (node.start, text(&node.name)) else {
            return None;
        };
        let (from, to) = (
            cx.length(source)?,
            cx.length(Source::Value(*node.values.first()?))?,
        );
        Some(quote!(__rt::check_length(#name, #lengths[#from], #lengths[#to])?;))
    });
    arguments.chain(in_place).collect()
}

/// The functions for the parts of a long run, and the body of `__run`.
fn body(cx: &Context, plan: &dag_plan::Plan) -> (TokenStream, TokenStream) {
    let calls = Calls {
        cx,
        layout: &plan.serial,
        borrowed: HashSet::new(),
    };
    let (parts, run) = match plan.order.len() <= PART {
        true => (TokenStream::new(), calls.all(&plan.order)),
        false => parts(cx, plan),
    };
    let outputs = Outputs::all(cx).value(|source| match outputs::is_moved(cx, source) {
        true => {
            // A value that is moved out twice is rustc's to report, at the user's own name.
            let mut variable = variable(source);
            if let Source::Value(value) = source {
                variable.set_span(
                    variable
                        .span()
                        .located_at(cx.graph.values[value].ident.span()),
                );
            }
            variable.into_token_stream()
        }
        false => calls.reference(source, false),
    });
    let outputs = match cx.has_dims() || cx.graph.options.error.is_some() {
        true => quote!(__rt::Ok(#outputs)),
        false => outputs,
    };
    (parts, quote!(#run #outputs))
}

/// Each part borrows what it uses, and returns the values that are used after it.
fn parts(cx: &Context, plan: &dag_plan::Plan) -> (TokenStream, TokenStream) {
    let (graph, runtime) = (cx.graph, &cx.runtime);
    let mut last_use = HashMap::new();
    for (step, &node) in plan.order.iter().enumerate() {
        last_use.extend(
            graph.nodes[node]
                .reads()
                .map(|(source, _)| (source, step / PART)),
        );
    }
    last_use.extend(
        graph
            .outputs
            .iter()
            .map(|output| (output.source, usize::MAX)),
    );

    let outer = Calls {
        cx,
        layout: &plan.serial,
        borrowed: HashSet::new(),
    };
    let (memory, state, lengths) = (local("memory"), local("state"), local("lengths"));
    let (mut functions, mut run) = (TokenStream::new(), TokenStream::new());
    for (index, order) in plan.order.chunks(PART).enumerate() {
        let nodes = || order.iter().map(|&node| &graph.nodes[node]);
        let made: Vec<Source> = nodes()
            .flat_map(|node| &node.values)
            .map(|&value| Source::Value(value))
            .collect();
        let mut seen = HashSet::new();
        let used = nodes().flat_map(|node| node.reads().map(|(source, _)| source));
        let taken: Vec<Source> = used
            .chain(made.iter().copied())
            .filter(|&source| match graph.home(source) {
                Some(Home::Returned) => !made.contains(&source),
                Some(Home::External) => true,
                _ => matches!(source, Source::Input(_)),
            })
            .filter(|&source| seen.insert(source))
            .collect();
        let params = taken.iter().map(|&source| {
            let (name, ty) = (variable(source), cx.ty(source));
            let unique = made.contains(&source).then(|| quote!(mut));
            quote!(#name: &#unique #ty)
        });
        let arguments = taken
            .iter()
            .map(|&source| outer.reference(source, made.contains(&source)));
        let kept = made.iter().copied().filter(|source| {
            outputs::is_moved(cx, *source) && last_use.get(source).is_some_and(|&part| part > index)
        });
        let (names, types): (Vec<_>, Vec<_>) =
            kept.map(|source| (variable(source), cx.ty(source))).unzip();
        let (names, types) = (quote!((#(#names,)*)), quote!((#(#types,)*)));
        let (result, value, question) = match graph.options.error {
            Some(_) => (
                quote!(__rt::Result<#types, #runtime::NodeError<__Error>>),
                quote!(__rt::Ok(#names)),
                quote!(?),
            ),
            None => (types, names.clone(), quote!()),
        };
        let dims = cx
            .has_dims()
            .then_some(&lengths)
            .into_iter()
            .collect::<Vec<_>>();
        let calls = Calls {
            borrowed: seen,
            ..outer
        }
        .all(order);
        let name = format_ident!("__part{index}");
        functions.extend(quote! {
            #[inline]
            unsafe fn #name(
                #memory: __rt::Memory<'_>,
                #state: &mut __State,
                #(#dims: &[__rt::usize],)*
                #(#params),*
            ) -> #result {
                // SAFETY: as in `__run`, the only caller.
                unsafe { #calls #value }
            }
        });
        run.extend(
            quote!(let #names = #name(#memory, #state, #(#dims,)* #(#arguments),*) #question;),
        );
    }
    (functions, run)
}

struct Calls<'a> {
    cx: &'a Context<'a>,
    layout: &'a Layout,
    /// The values whose variable is a reference here.
    borrowed: HashSet<Source>,
}

impl Calls<'_> {
    fn all(&self, order: &[usize]) -> TokenStream {
        order
            .iter()
            .map(|&node| self.call(&self.cx.graph.nodes[node]))
            .collect()
    }

    fn call(&self, node: &Node) -> TokenStream {
        let (start, function) = (self.start(node), nodes::function_name(node));
        let arguments = node
            .params()
            .iter()
            .map(|param| self.reference(param.source, param.write));
        let mut call = quote!(#function(#(#arguments),*));
        if node.body.as_ref().is_some_and(|body| body.fallible) {
            let (name, value) = (text(&node.name), local("value"));
            let mut error = quote!(__rt::node_error(#name, #value));
            if self.cx.has_dims() {
                error = quote!(::core::convert::From::from(#error));
            }
            call = quote!(match #call {
                __rt::Ok(#value) => #value,
                __rt::Err(#value) => return __rt::Err(#error),
            });
        }
        match nodes::returned(self.cx, node).map(|value| variable(Source::Value(value))) {
            Some(variable) => quote!(let #variable = #call;),
            None => quote!(#start #call;),
        }
    }

    fn start(&self, node: &Node) -> TokenStream {
        let start = |&out: &usize| {
            let out = Source::Value(out);
            match node.start {
                Start::Unspecified => TokenStream::new(),
                Start::Zeroed => {
                    let out = self.reference(out, true);
                    quote!(__rt::zero(#out);)
                }
                Start::As(source, span) => {
                    let mut start = same_type(self.cx, source, out, span);
                    if !shares_slot(self.cx.graph, self.layout, source, out) {
                        let (source, out) =
                            (self.reference(source, false), self.reference(out, true));
                        start.extend(quote!(__rt::start_as(#source, #out);));
                    }
                    start
                }
            }
        };
        node.values.iter().map(start).collect()
    }

    fn reference(&self, source: Source, write: bool) -> TokenStream {
        let (variable, unique) = (variable(source), write.then(|| quote!(mut)));
        match (source, self.cx.graph.home(source)) {
            (Source::Dim(dim), _) => quote!(&#variable[#dim]),
            (Source::State(state), _) => {
                let field = state::field(state);
                quote!(&#unique #variable.#field)
            }
            (_, Some(Home::Buffer(buffer))) => {
                let (memory, lengths) = (local("memory"), local("lengths"));
                let (element, buffer) = (self.cx.element(source), number(buffer));
                match (self.cx.length(source), write) {
                    (None, false) => quote!(#memory.read::<#element>(#buffer)),
                    (None, true) => quote!(#memory.write::<#element>(#buffer)),
                    (Some(length), false) => {
                        quote!(#memory.read_slice::<#element>(#buffer, #lengths[#length]))
                    }
                    (Some(length), true) => {
                        quote!(#memory.write_slice::<#element>(#buffer, #lengths[#length]))
                    }
                }
            }
            (_, Some(Home::Returned)) if !self.borrowed.contains(&source) => quote!(&#variable),
            _ => quote!(&#unique *#variable),
        }
    }
}
