//! The graph's public functions.
//!
//! With a defaulted storage parameter, `Frame::new()` resolves only if each constructor stands in
//! exactly one concrete `impl`.

use std::collections::HashSet;

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::Ident;

use super::{Context, Entry, borrowed, dims, docs, generated, local, outputs, serial, state};
use crate::model::Source;
use crate::syntax::text;

pub fn items(cx: &Context) -> TokenStream {
    let (name, runtime) = (&borrowed(&cx.graph.name), &cx.runtime);
    let consts = cx.graph.consts.iter().map(|item| {
        let (docs, ident, ty) = (docs(&item.attrs), &item.ident, &item.ty);
        let public = borrowed(ident);
        quote!(#(#docs)* #[doc = ""] #[doc = "A constant of the graph."] pub const #public: #ty = #ident;)
    });
    let block = match cx.has_dims() {
        true => quote!(__rt::Dynamic),
        false => quote!(__bounds::Block<__BYTES, __ALIGN, { __bounds::owned(__BYTES, __ALIGN) }>),
    };
    let (label, steps) = (text(name), super::stepped::program(cx));
    let storages = cx.runs_on_host().then(|| [inline(cx), boxed(cx), lent(cx)]);
    let storages = storages.into_iter().flatten().chain([detached(cx)]);
    quote! {
        impl __rt::Graph for #name {
            type Detached = #name<#runtime::Detached>;
            type State = __State;
            type Sizes = __Sizes;
            type Block = #block;
            type Steps = #steps;
        }

        impl #name {
            /// The order, streams and memory that were fixed for this graph.
            pub const PLAN: &'static #runtime::Plan = __PLAN;
            #(#consts)*
        }

        impl<__Storage: #runtime::Storage> ::core::fmt::Debug for #name<__Storage> {
            fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                __f.debug_struct(#label).finish_non_exhaustive()
            }
        }

        #(#storages)*
    }
}

fn inline(cx: &Context) -> TokenStream {
    if cx.has_dims() {
        return TokenStream::new();
    }
    let (name, runtime) = (borrowed(&cx.graph.name), &cx.runtime);
    let new = constructor(
        cx,
        state::constness(cx),
        quote!(new),
        quote!(),
        quote!(#runtime::Arena::new()),
    );
    let run = methods(cx, None, &own(&quote!(&mut self.__storage)));
    let default = state::parameters(cx).is_empty().then(|| {
        quote! {
            impl ::core::default::Default for #name {
                #[inline]
                fn default() -> Self { Self::new() }
            }
        }
    });
    quote! {
        impl #name {
            /// The graph, with its arena inside it.
            #[must_use]
            #new
            #run
        }
        #default
    }
}

fn boxed(cx: &Context) -> TokenStream {
    let (name, runtime, sizes) = (borrowed(&cx.graph.name), &cx.runtime, local("sizes"));
    let (storage, arena) = match cx.has_dims() {
        true => (
            quote!(__rt::heap_bytes(__bounds::owned(#sizes.bytes(), __ALIGN), __ALIGN)?),
            quote!(&mut self.__storage),
        ),
        false => (
            quote!(__rt::heap_arena()),
            own(&quote!(&mut *self.__storage)),
        ),
    };
    let boxed = constructor(cx, None, quote!(boxed), quote!(), storage);
    let run = methods(cx, None, &arena);
    quote! {
        __rt::if_alloc! {
            impl #name<#runtime::Boxed> {
                /// The graph, with its arena on the heap.
                #boxed
                #run
            }
        }
    }
}

fn lent(cx: &Context) -> TokenStream {
    let (name, runtime) = (borrowed(&cx.graph.name), &cx.runtime);
    let (arena, sizes) = (local("arena"), local("sizes"));
    let mut storage = lend(cx, &quote!(#arena));
    let mut reborrow = quote!(self.__storage.reborrow());
    if cx.has_dims() {
        storage = quote!({ let #arena = #storage; #sizes.memory(#arena)?; #arena });
        reborrow = quote!(self.__storage);
    }
    let parameter = quote!(#arena: &'__arena mut #runtime::Arena<__HAS_BYTES, __HAS_ALIGN>,);
    let head = quote!(new_in<const __HAS_BYTES: __rt::usize, const __HAS_ALIGN: __rt::usize>);
    let new_in = constructor(cx, state::constness(cx), head, parameter, storage);
    let run = methods(cx, None, &reborrow);
    quote! {
        impl<'__arena> #name<#runtime::Borrowed<'__arena>> {
            /// The graph, in the caller's arena, which must be as large and as aligned as `PLAN` says.
            #new_in
            #run
        }
    }
}

fn detached(cx: &Context) -> TokenStream {
    let (name, runtime, arena) = (borrowed(&cx.graph.name), &cx.runtime, local("arena"));
    let detached = constructor(
        cx,
        state::constness(cx),
        quote!(detached),
        quote!(),
        quote!(()),
    );
    let parameter = quote!(#arena: &'__run mut #runtime::Arena<__HAS_BYTES, __HAS_ALIGN>,);
    let run_in = methods(cx, Some(&parameter), &lend(cx, &quote!(#arena)));
    let as_child = (cx.runs_on_host() && !cx.has_dims()).then(|| {
        let scratch = quote!(#arena: __rt::Lent<'__run, __BYTES, __ALIGN>,);
        let signature = run(
            cx,
            Entry::Run,
            &quote!(__run_as_child<'__run>),
            Some(&scratch),
        );
        let call = call(cx, Entry::Run, &quote!(__bounds::from_parent(#arena)));
        quote!(#[doc(hidden)] #signature { #call })
    });
    quote! {
        impl #name<#runtime::Detached> {
            /// The graph's state alone, so that several graphs can take turns with one arena.
            #detached
            #run_in
            #as_child
        }
    }
}

/// What `__run` takes of an `Arena`.
pub fn lend(cx: &Context, arena: &TokenStream) -> TokenStream {
    match cx.has_dims() {
        true => quote!(__rt::lend_all::<__ALIGN, _, _>(#arena)),
        false => quote!(__bounds::lend::<__BYTES, __ALIGN, _, _>(#arena)),
    }
}

/// The same of the graph's own, which has guards if the graph has bounds checks.
fn own(arena: &TokenStream) -> TokenStream {
    quote!(__bounds::own::<__BYTES, __ALIGN, _, _>(#arena))
}

/// The bound and the check of a function that takes any `Arena`.
fn any_arena(cx: &Context) -> (TokenStream, TokenStream) {
    let bytes = if cx.has_dims() {
        quote!(0)
    } else {
        quote!(__BYTES)
    };
    let check = quote_spanned! {generated(cx.graph.name.span())=>
        let () = const { __rt::require([#bytes, __ALIGN], [__HAS_BYTES, __HAS_ALIGN]) };
    };
    (quote!(__rt::Align<__HAS_ALIGN>: __rt::Alignment), check)
}

pub fn constructor(
    cx: &Context,
    constness: Option<TokenStream>,
    head: TokenStream,
    arena: TokenStream,
    storage: TokenStream,
) -> TokenStream {
    let (runtime, sizes) = (&cx.runtime, local("sizes"));
    let (dims, states, initial) = (dims::names(cx), state::parameters(cx), state::initial(cx));
    let (bound, check) = (!arena.is_empty()).then(|| any_arena(cx)).unzip();
    let value = quote!(Self { __storage: #storage, __state: #initial, __sizes: #sizes });
    let (result, body) = match cx.has_dims() {
        true => (
            quote!(__rt::Result<Self, #runtime::SizeError>),
            quote!(let #sizes = __measure(#(#dims),*)?; __rt::Ok(#value)),
        ),
        false => (quote!(Self), quote!(let #sizes = (); #value)),
    };
    quote! {
        #[inline]
        pub #constness fn #head(#arena #(#dims: __rt::usize,)* #states) -> #result where #bound { #check #body }
    }
}

/// A name for each argument, as its documentation shows them.
pub fn argument_names(cx: &Context, entry: Entry) -> Vec<Ident> {
    let graph = cx.graph;
    let mut taken: HashSet<String> = graph.inputs.iter().map(|input| text(&input.name)).collect();
    let name = |source| {
        if let Source::Input(input) = source {
            return borrowed(&graph.inputs[input].name);
        }
        let mut name = graph.name_of(source).replace('.', "_");
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        Ident::new_raw(&name, Span::call_site())
    };
    cx.arguments(entry).map(name).collect()
}

pub fn run_doc(cx: &Context, entry: Entry) -> String {
    let nodes = match entry {
        Entry::Run => "Runs every node once",
        Entry::Pump => "Runs every node but the sources, whose values follow the inputs",
    };
    match crate::errors::list(cx.graph.outputs.iter().map(|output| text(&output.name))) {
        fields if fields.is_empty() => format!("{nodes}."),
        fields => format!("{nodes}, and gives a struct with {fields}."),
    }
}

/// `run`, `pump` and `reset`. With an `arena` parameter they are `run_in` and `pump_in`.
fn methods(cx: &Context, arena: Option<&TokenStream>, lent: &TokenStream) -> TokenStream {
    let generics =
        arena.map(|_| quote!(const __HAS_BYTES: __rt::usize, const __HAS_ALIGN: __rt::usize));
    let (bound, check) = arena.map(|_| any_arena(cx)).unzip();
    let runs = cx.entries().filter(|_| cx.runs_on_host()).map(|entry| {
        let name = format_ident!("{}{}", entry.name(), arena.map_or("", |_| "_in"));
        let (doc, function) = (
            run_doc(cx, entry),
            run(cx, entry, &quote!(#name<'__run, #generics>), arena),
        );
        let (bounds, call) = (serial::pump_bounds(cx, entry), call(cx, entry, lent));
        quote! {
            #[doc = #doc]
            #function where #bounds #bound { #check #call }
        }
    });
    runs.chain([reset(cx)]).collect()
}

/// `reset`, and the functions of a profile.
pub fn reset(cx: &Context) -> TokenStream {
    let reset = state::reset(cx);
    let profile = super::profile::methods(cx, quote!(self.__state));
    quote! {
        #profile

        /// Gives every state and delay that has an initial value that value again.
        #[inline]
        pub fn reset(&mut self) { #reset }
    }
}

/// A run's signature, up to its bounds.
pub fn run(
    cx: &Context,
    entry: Entry,
    head: &TokenStream,
    arena: Option<&TokenStream>,
) -> TokenStream {
    let (names, result) = (argument_names(cx, entry), outputs::result(cx));
    let types = cx
        .arguments(entry)
        .map(|source| serial::argument_type(cx, source));
    let (asyncness, _) = super::overlap::keywords(cx);
    quote!(#[inline] pub #asyncness fn #head(&'__run mut self, #arena #(#names: #types),*) -> #result)
}

fn call(cx: &Context, entry: Entry, lent: &TokenStream) -> TokenStream {
    let (function, names) = (entry.function(), argument_names(cx, entry));
    let (_, awaited) = super::overlap::keywords(cx);
    quote!(#function(#lent, &self.__sizes, &mut self.__state, #(#names),*) #awaited)
}
