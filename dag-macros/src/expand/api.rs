//! The graph's public functions.
//!
//! With a defaulted storage parameter, `Frame::new()` resolves only if each constructor stands in
//! exactly one concrete `impl`.

use std::collections::HashSet;

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::Ident;

use super::{Context, borrowed, dims, docs, generated, local, outputs, serial, state};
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
        false => quote!(#runtime::Arena<__BYTES, __ALIGN>),
    };
    let label = text(name);
    let storages = cx
        .runs_on_host()
        .then(|| [inline(cx), boxed(cx), lent(cx), detached(cx)]);
    let storages = storages.into_iter().flatten();
    quote! {
        impl __rt::Graph for #name {
            type State = __State;
            type Sizes = __Sizes;
            type Block = #block;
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
    let run = run(
        cx,
        quote!(run),
        None,
        lend(cx, &quote!(&mut self.__storage)),
    );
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
            quote!(__rt::heap_bytes(#sizes.bytes(), __ALIGN)?),
            quote!(&mut self.__storage),
        ),
        false => (
            quote!(__rt::heap_arena()),
            lend(cx, &quote!(&mut *self.__storage)),
        ),
    };
    let boxed = constructor(cx, None, quote!(boxed), quote!(), storage);
    let run = run(cx, quote!(run), None, arena);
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
    let run = run(cx, quote!(run), None, reborrow);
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
    let run_in = run(
        cx,
        quote!(run_in),
        Some(parameter),
        lend(cx, &quote!(#arena)),
    );
    quote! {
        impl #name<#runtime::Detached> {
            /// The graph's state alone, so that several graphs can take turns with one arena.
            #detached
            #run_in
        }
    }
}

/// What `__run` takes of an `Arena`.
fn lend(cx: &Context, arena: &TokenStream) -> TokenStream {
    match cx.has_dims() {
        true => quote!(__rt::lend_all::<__ALIGN, _, _>(#arena)),
        false => quote!(__rt::lend::<__BYTES, __ALIGN, _, _>(#arena)),
    }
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
    (
        quote!(where __rt::Align<__HAS_ALIGN>: __rt::Alignment),
        check,
    )
}

fn constructor(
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
        pub #constness fn #head(#arena #(#dims: __rt::usize,)* #states) -> #result #bound { #check #body }
    }
}

/// A name for each argument of `run`, as its documentation shows them.
pub fn argument_names(cx: &Context) -> Vec<Ident> {
    let graph = cx.graph;
    let mut taken: HashSet<String> = graph.inputs.iter().map(|input| text(&input.name)).collect();
    let name = |source| match source {
        Source::Value(value) => {
            let mut name = graph.values[value].name.replace('.', "_");
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            Some(Ident::new_raw(&name, Span::call_site()))
        }
        Source::Input(input) => Some(borrowed(&graph.inputs[input].name)),
        _ => None,
    };
    cx.arguments().filter_map(name).collect()
}

/// `run` or `run_in`, and `reset`.
fn run(
    cx: &Context,
    name: TokenStream,
    arena: Option<TokenStream>,
    lent: TokenStream,
) -> TokenStream {
    let (names, result) = (argument_names(cx), outputs::result(cx));
    let types = cx
        .arguments()
        .map(|source| serial::argument_type(cx, source));
    let generics = arena
        .as_ref()
        .map(|_| quote!(const __HAS_BYTES: __rt::usize, const __HAS_ALIGN: __rt::usize));
    let (bound, check) = arena.as_ref().map(|_| any_arena(cx)).unzip();
    let fields = crate::errors::list(cx.graph.outputs.iter().map(|output| text(&output.name)));
    let doc = match fields.is_empty() {
        true => "Runs every node once.".to_owned(),
        false => format!("Runs every node once, and gives a struct with {fields}."),
    };
    let reset = state::reset(cx);
    quote! {
        /// Gives every state that has an initial value that value again.
        #[inline]
        pub fn reset(&mut self) { #reset }

        #[doc = #doc]
        #[inline]
        pub fn #name<'__run, #generics>(&'__run mut self, #arena #(#names: #types),*) -> #result #bound {
            #check
            __run(#lent, &self.__sizes, &mut self.__state, #(#names),*)
        }
    }
}
