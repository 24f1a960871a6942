//! The graph's type, and its public functions on the CPU.

mod constructor;
mod derives;
pub mod outputs;
mod run;
mod storages;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

pub use self::constructor::{Constructor, Stored};
pub use self::run::{argument_names, reset, run_doc, signature};
pub use self::storages::lend;
use super::{Context, Sizing, attrs, borrowed, generics, heap, inline_arena, plan, stepped, undo};

/// What enters the user's module.
pub fn outside(cx: &Context) -> TokenStream {
    let (graph, runtime) = (cx.graph, &cx.runtime);
    let (vis, name, bounds) = (&graph.vis, &graph.name, &graph.generics.where_clause);
    let attrs = derives::others(attrs::of_type(&graph.attrs));
    let docs = attrs::docs(&graph.attrs).next().is_none();
    let docs = docs.then(|| quote!(#[doc = "A dataflow graph, compiled by `dag!`."]));
    let summary = plan::summary::summary(cx).into_iter();
    let (parameters, own) = (graph.generics.params.iter(), cx.own_type());
    let (nodes, borrowers) = (plan::nodes_function(cx), generics::borrowers(graph));
    quote! {
        #docs
        #(#attrs)*
        #(#[doc = #summary])*
        #vis struct #name<#(#parameters,)* __Storage: #runtime::Storage = #runtime::Inline> #bounds {
            __state: __Storage::State<#own>,
            __sizes: __Storage::OnHost<<#own as #runtime::__private::Graph>::Sizes>,
            __storage: __Storage::Held<#own>,
            __bounds: ::core::marker::PhantomData<fn() -> #borrowers>,
        }

        #nodes
    }
}

pub fn items(cx: &Context) -> TokenStream {
    let (runtime, facts) = (&cx.runtime, &cx.facts);
    let consts = cx.graph.consts.iter();
    let consts = consts.filter(|item| item.ident != "_" && item.ident != "PLAN");
    let consts = consts.map(|item| {
        let (attrs, ident, ty) = (attrs::of_member(&item.attrs), &item.ident, &item.ty);
        let public = borrowed(ident);
        quote! {
            #(#attrs)*
            #[doc = ""]
            #[doc = "A constant of the graph."]
            pub const #public: #ty = #ident;
        }
    });
    let (parameters, arguments) = (cx.generics.parameters(), cx.generics.arguments());
    let (block, room) = match cx.sizing() {
        Sizing::Fixed => (
            quote!(__bounds::Block<__BYTES, __ALIGN, { __bounds::owned(__BYTES, __ALIGN) }>),
            None,
        ),
        Sizing::Generic => (
            quote!(__rt::InlineArena<__Bytes #arguments, __Gap #arguments, __Aligned #arguments, { __bounds::owned(0, 1) }>),
            Some(inline_arena::items(cx)),
        ),
        Sizing::Dims => (quote!(__rt::Dynamic), None),
    };
    let (own, bounds) = (cx.own_type(), cx.generics.bounds());
    let detached = cx.stored_type(quote!(#runtime::Detached));
    let (state, sizes, steps) = (cx.state_type(), cx.sizes_type(), stepped::program(cx));
    let members = Stored::inline().implement(
        cx,
        quote! {
            /// The order, streams and memory that were fixed for this graph.
            pub const PLAN: &'static #runtime::Plan = #facts __PLAN;
            #(#consts)*
        },
    );
    let (undo, heap) = (undo::as_child(cx), heap::as_child(cx));
    let (storages, derives) = (storages::items(cx), derives::items(cx));
    quote! {
        #room

        // SAFETY: this is `dag!`.
        unsafe impl #parameters __rt::Graph for #own #bounds {
            type Detached = #detached;
            type State = #state;
            type Sizes = #sizes;
            type Block = #block;
            type Program = #steps;
            #undo #heap
        }

        #members #storages #derives
    }
}

impl Context<'_> {
    /// A value of `ty`, which is the graph with some storage.
    pub(super) fn value(
        &self,
        ty: impl ToTokens,
        storage: impl ToTokens,
        state: impl ToTokens,
        sizes: impl ToTokens,
    ) -> TokenStream {
        let marker = quote!(__bounds: ::core::marker::PhantomData);
        quote!(#ty { __storage: #storage, __state: #state, __sizes: #sizes, #marker })
    }

    /// The graph's type with the default storage, which also stands for the graph itself.
    pub(super) fn own_type(&self) -> TokenStream {
        self.stored_type(quote!())
    }

    pub(super) fn stored_type(&self, storage: impl ToTokens) -> TokenStream {
        let name = borrowed(&self.graph.name);
        match self.generics.arguments_with(quote!(), storage) {
            arguments if arguments.is_empty() => quote!(#name),
            arguments => quote!(#name::#arguments),
        }
    }
}
