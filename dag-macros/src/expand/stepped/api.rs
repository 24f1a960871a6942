//! `stepped`, `nodes`, `step` and `finish`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::error_type;
use crate::expand::api::{argument_names, constructor, lend};
use crate::expand::outputs::Outputs;
use crate::expand::serial::argument_type;
use crate::expand::{Context, Entry, borrowed, local, overlap, state};
use crate::syntax::text;

pub fn items(cx: &Context, order: &[usize]) -> TokenStream {
    let (name, runtime) = (borrowed(&cx.graph.name), &cx.runtime);
    let (hooks, node) = (local("hooks"), local("node"));
    let plain = new(cx, &quote!(stepped), &quote!(), &quote!(()));
    let parameter = quote!(#hooks: __Hooks,);
    let hooked = new(cx, &quote!(stepped_with), &parameter, &quote!(#hooks));
    let (asyncness, awaited) = overlap::keywords(cx);
    let (names, error) = (argument_names(cx, Entry::Run), error_type(cx));
    let types = cx.arguments(Entry::Run);
    let types: Vec<_> = types.map(|source| argument_type(cx, source)).collect();
    let (outputs, reset, nodes) = (Outputs::all(cx).ty(), state::reset(cx), nodes(cx, order));
    let profile = crate::expand::profile::methods(cx, quote!(self.__state));
    let stepped = quote!(#name<#runtime::Stepped<'__arena, __Hooks>>);
    quote! {
        #nodes

        impl<'__arena> #name<#runtime::Stepped<'__arena>> {
            /// The graph, to be run one node at a time in the caller's arena.
            #plain
        }

        impl<'__arena, __Hooks: #runtime::steps::Hooks<#name>> #stepped {
            /// As `stepped`, with hooks that hear of each run's progress.
            #hooked

            /// Runs one node that is ready. The other arguments are those of `run`.
            #[inline]
            pub #asyncness fn step<'__run>(
                &'__run mut self,
                #node: impl ::core::convert::Into<#runtime::steps::Step<#name>>,
                #(#names: #types),*
            ) -> __rt::Result<(), #runtime::steps::StepError<#error>> {
                __step(&mut self.__storage, #node.into(), &mut self.__state, #(#names),*) #awaited
            }

            /// Ends a run whose nodes are all done, and gives what `run` would.
            #[inline]
            pub fn finish<'__run>(
                &'__run mut self,
                #(#names: #types),*
            ) -> __rt::Result<#outputs, #runtime::steps::StepError> {
                __finish(&mut self.__storage, &mut self.__state, #(#names),*)
            }

            #profile

            /// Aborts the run, and gives every state and delay that has an initial value that value again.
            #[inline]
            pub fn reset(&mut self) { self.__storage.abort(); #reset }
        }

        impl<'__arena, __Hooks> ::core::ops::Deref for #stepped {
            type Target = #runtime::steps::Steps<'__arena, #name, __Hooks>;

            #[inline]
            fn deref(&self) -> &Self::Target { &self.__storage }
        }

        impl<'__arena, __Hooks> ::core::ops::DerefMut for #stepped {
            #[inline]
            fn deref_mut(&mut self) -> &mut Self::Target { &mut self.__storage }
        }
    }
}

fn new(cx: &Context, name: &TokenStream, more: &TokenStream, hooks: &TokenStream) -> TokenStream {
    let (runtime, arena, sizes) = (&cx.runtime, local("arena"), local("sizes"));
    let lent = lend(cx, &quote!(#arena));
    let (bytes, layout) = match cx.has_dims() {
        true => (
            quote!(let #arena = #lent; #sizes.memory(#arena)?;),
            quote!((*#sizes.lengths(), __place_serial(&__extents(#sizes.lengths())))),
        ),
        false => (quote!(let #arena = #lent.into_bytes();), quote!(())),
    };
    let storage = quote!({
        #bytes
        // SAFETY: this is the serial layout, and the arena's size and alignment have been checked.
        unsafe { __rt::Driver::steps(#arena, #layout, #hooks) }
    });
    let head = quote!(#name<const __HAS_BYTES: __rt::usize, const __HAS_ALIGN: __rt::usize>);
    let parameters = quote!(#arena: &'__arena mut #runtime::Arena<__HAS_BYTES, __HAS_ALIGN>, #more);
    constructor(cx, state::constness(cx), head, parameters, storage)
}

fn nodes(cx: &Context, order: &[usize]) -> TokenStream {
    let (graph, runtime) = (borrowed(&cx.graph.name), &cx.runtime);
    let name = format_ident!("__{}Nodes", text(&graph));
    let names = order.iter().map(|&node| &cx.graph.nodes[node].name);
    let mut taken: std::collections::HashSet<String> = names.clone().map(text).collect();
    // A group's `dense.price` is the field `dense_price`.
    let names = names.map(|name| {
        if !text(name).contains('.') {
            return borrowed(name);
        }
        let mut field = text(name).replace('.', "_");
        while !taken.insert(field.clone()) {
            field.push('_');
        }
        syn::Ident::new(&field, name.span())
    });
    let (names, steps) = (Vec::from_iter(names), 0..order.len());
    quote! {
        #[derive(::core::clone::Clone, ::core::marker::Copy)]
        pub struct #name { #(pub #names: #runtime::steps::Named<#graph, #steps>),* }

        impl #graph {
            /// A struct with a field for each node outside every body, to pass to `step` or `take`.
            #[inline]
            #[must_use]
            pub const fn nodes() -> #name { #name { #(#names: __rt::named()),* } }
        }
    }
}
