//! The struct of a graph's states, and their initial values.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::Ident;
use syn::spanned::Spanned;

use super::{Context, attrs, borrowed, dims, generated, nodes, profile};
use crate::model::{Source, Variable};

pub fn field(state: usize) -> Ident {
    format_ident!("state{state}")
}

/// `const` where the constructors are.
pub fn constness(cx: &Context) -> Option<TokenStream> {
    cx.graph.has_const_new().then(|| quote!(const))
}

pub fn items(cx: &Context) -> TokenStream {
    let states = || cx.graph.states.iter().enumerate();
    let fields = states().map(|(index, _)| {
        let (field, ty) = (field(index), cx.element(Source::State(index)));
        quote!(#field: #ty,)
    });
    let functions = states().filter_map(|(index, state)| {
        let (initial, ty) = (state.initial.as_ref()?, cx.element(Source::State(index)));
        let (name, constness) = (format_ident!("__initial{index}"), constness(cx));
        let lints = attrs::repeated(&state.attrs);
        let dims: Vec<&Ident> = cx.graph.dims.iter().map(|dim| &dim.name).collect();
        let value = super::local("value");
        Some(quote! {
            #(#lints)*
            #[inline]
            #constness fn #name(#(#dims: __rt::usize),*) -> #ty {
                #(let _ = #dims;)*
                let #value: #ty = #initial;
                #value
            }
        })
    });
    let profiler = profile::field(cx).0;
    let structure = cx
        .generics
        .structure(quote!(__State), quote!(), quote!(#profiler #(#fields)*));
    let functions = cx.code.hold(functions.collect());
    quote!(pub #structure #functions)
}

/// The constructors' parameters: the states with no initial value.
pub fn parameters(cx: &Context) -> TokenStream {
    let states = cx.graph.states.iter().enumerate();
    let parameter = |(index, state): (usize, &Variable)| {
        let (name, ty) = (borrowed(&state.name), cx.element(Source::State(index)));
        quote!(#name: #ty,)
    };
    states
        .filter(|(_, state)| state.initial.is_none())
        .map(parameter)
        .collect()
}

/// The state that a constructor starts with, from its parameters.
pub fn initial(cx: &Context) -> TokenStream {
    let code = &cx.code;
    let fields = cx.graph.states.iter().enumerate().map(|(index, state)| {
        let (field, name) = (field(index), borrowed(&state.name));
        match state.initial {
            Some(_) => {
                let (function, dims) = (format_ident!("__initial{index}"), dims::names(cx));
                quote!(#field: #code #function(#(#dims),*))
            }
            None => quote!(#field: #name),
        }
    });
    value(cx, fields)
}

fn value(cx: &Context, fields: impl Iterator<Item = TokenStream>) -> TokenStream {
    let (profiler, marker) = (profile::field(cx).1, cx.generics.marker());
    quote!(__State { #profiler #(#fields,)* #marker })
}

/// The bounds that cloning the state of `self` needs, and that clone. Its profile starts empty.
pub fn clone(cx: &Context) -> (TokenStream, TokenStream) {
    let states =
        || (0..cx.graph.states.len()).map(|state| (field(state), cx.element(Source::State(state))));
    let bounds =
        states().map(|(_, ty)| quote_spanned!(generated(ty.span())=> #ty: ::core::clone::Clone,));
    let fields = states()
        .map(|(field, _)| quote!(#field: ::core::clone::Clone::clone(&self.__state.#field)));
    (bounds.collect(), value(cx, fields))
}

/// The body of `reset`.
pub fn reset(cx: &Context) -> TokenStream {
    let (code, states) = (&cx.code, cx.graph.states.iter().enumerate());
    let reset = |(index, state): (usize, &Variable)| {
        if state.child.is_some() {
            let field = field(index);
            return quote!((&mut self.__state.#field).reset(););
        }
        let (field, function) = (field(index), format_ident!("__initial{index}"));
        let dims =
            (0..cx.graph.dims.len()).map(|dim| quote!(__rt::Sizes::lengths(&self.__sizes)[#dim]));
        quote!(self.__state.#field = #code #function(#(#dims),*);)
    };
    states
        .filter(|(_, state)| state.initial.is_some())
        .map(reset)
        .collect()
}

/// `release`, if the constructors take a state.
pub fn release(cx: &Context) -> Option<TokenStream> {
    let states = cx.graph.states.iter().enumerate();
    let given = states.filter(|(_, state)| state.initial.is_none());
    let (types, values): (Vec<_>, Vec<_>) = given
        .map(|(state, _)| (cx.element(Source::State(state)), field(state)))
        .map(|(ty, field)| (ty, quote!(self.__state.#field)))
        .unzip();
    (!types.is_empty()).then(|| {
        let (ty, value) = (nodes::tuple(types), nodes::tuple(values));
        quote! {
            /// Gives back the states that the constructor took: one by itself, or several as a tuple.
            #[inline]
            #[must_use]
            pub fn release(self) -> #ty { #value }
        }
    })
}
