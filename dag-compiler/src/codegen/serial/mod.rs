//! The serial executor: direct calls, in the plan's order, at constant offsets.

pub mod calls;
pub mod finish;
pub mod observe;
mod parts;
mod places;

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Ident;

use self::calls::Calls;
use super::outputs::Outputs;
use super::{Context, Entry, Sizing, async_executor, generated, local, outputs, undo};
use crate::model::{Home, Node, Source, Start};
use crate::syntax::text;

/// The variable that holds an input, an external value, a returned one or a pumped one.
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
    let is_external = cx.graph.home(source) == Some(Home::External);
    let lifetime = (cx.is_output(source) && !cx.is_sourced(source)).then(|| quote!('__run));
    let (unique, ty) = (is_external.then(|| quote!(mut)), cx.ty(source));
    quote!(&#lifetime #unique #ty)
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
    let (outputs, functions) = (
        Outputs::all(cx).definition(),
        cx.entries().map(|entry| function(cx, entry)),
    );
    let functions = cx.code.hold(functions.collect());
    quote!(#outputs #functions)
}

/// What `pump` needs in order to keep a returned source. With `for`, only its callers must have it.
pub fn pump_bounds(cx: &Context, entry: Entry) -> TokenStream {
    let kept = cx
        .graph
        .kept()
        .filter(|&source| cx.is_sourced(source) && cx.graph.home(source) == Some(Home::Returned));
    let types = kept
        .filter(|_| entry == Entry::Pump)
        .map(|source| cx.ty(source));
    quote!(#(for<'__any> #types: ::core::clone::Clone,)*)
}

fn function(cx: &Context, entry: Entry) -> TokenStream {
    let (arena, memory, state) = (local("arena"), local("memory"), local("state"));
    let (sizes, lengths) = (local("sizes"), local("lengths"));
    let arguments = cx.arguments(entry).map(|source| {
        let (name, ty) = (variable(source), argument_type(cx, source));
        quote!(#name: #ty)
    });
    let (layout, bytes) = (&cx.layout, quote!(&'__run mut [::core::primitive::u8]));
    let (arena_type, prepare) = if cx.has_dims() {
        let checks = length_checks(cx, entry);
        let prepare = quote! {
            let #lengths = __rt::Sizes::lengths(&#sizes);
            #checks
            let #memory = __bounds::serial_sized(#arena, #sizes)?;
        };
        (bytes, prepare)
    } else if cx.sizing() == Sizing::Generic {
        let prepare = quote! {
            // SAFETY: these are the size and alignment of this placement.
            let #memory = unsafe { __bounds::serial_in(#arena, #layout __BYTES, #layout __ALIGN, #layout __OFFSETS) };
        };
        (bytes, prepare)
    } else {
        let prepare = quote! {
            // SAFETY: the arena's type has the size and alignment of this placement.
            let #memory = unsafe { __bounds::serial(#arena, __OFFSETS) };
        };
        (quote!(__bounds::Lent<'__run, __BYTES, __ALIGN>), prepare)
    };
    let (parts, body) = match cx.plan {
        Some(plan) if cx.graph.is_async => {
            (TokenStream::new(), async_executor::run(cx, plan, entry))
        }
        Some(plan) => {
            let calls = Calls::new(cx, plan, entry);
            let ((parts, run), (flags, finish)) = (
                parts::run(&calls),
                (calls.declare_flags(), finish::finish(&calls)),
            );
            let (begin, (attempt, succeed)) = (calls.begin(), undo::attempt(cx));
            (parts, quote!(#begin #flags #attempt #run #succeed #finish))
        }
        None => (TokenStream::new(), quote!(::core::unreachable!())),
    };
    let (name, result, bounds) = (
        entry.function(),
        outputs::result(cx),
        pump_bounds(cx, entry),
    );
    let (asyncness, _) = async_executor::keywords(cx);
    let (sizes_type, state_type, undo) = (cx.sizes_type(), cx.state_type(), undo::parameter(cx));
    quote! {
        #parts

        #[inline]
        #asyncness fn #name<'__run>(
            #arena: #arena_type,
            #sizes: &'__run #sizes_type,
            #state: &'__run mut #state_type,
            #undo
            #(#arguments),*
        ) -> #result where #bounds {
            #prepare
            // SAFETY: the checker has replayed this order on this shape, so what a node writes
            // overlaps nothing that it reads, and no reference outlives its node but the outputs.
            // Only calls of the nodes' safe functions stand here, never the user's expressions.
            unsafe { #body }
        }
    }
}

/// Refuses a slice of the wrong length before any node runs.
pub fn length_checks(cx: &Context, entry: Entry) -> TokenStream {
    let (graph, lengths) = (cx.graph, local("lengths"));
    let arguments = cx.arguments(entry).filter_map(|source| {
        let (length, variable, name) =
            (cx.length(source)?, variable(source), graph.name_of(source));
        Some(quote!(__rt::check_length(#name, #lengths[#length], <[_]>::len(#variable))?;))
    });
    let in_place = graph
        .nodes
        .iter()
        .filter_map(|node| in_place_check(cx, node));
    arguments.chain(in_place).collect()
}

/// Refuses to start a slice as one of another length.
pub fn in_place_check(cx: &Context, node: &Node) -> Option<TokenStream> {
    let lengths = local("lengths");
    let (Start::As(source, _), name) = (node.start, text(&node.name)) else {
        return None;
    };
    let (from, to) = (
        cx.length(source)?,
        cx.length(Source::Value(*node.values.first()?))?,
    );
    Some(quote!(__rt::check_length(#name, #lengths[#from], #lengths[#to])?;))
}
