//! A child's delays wait for the outermost graph's success.
//!
//! A parent keeps an undo record for each child, and lends it to the child's runs as the variable
//! `undo`. That is `None` in the outermost graph.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Ident, Type};

use crate::codegen::cpu::epilogue::rotate;
use crate::codegen::{Context, generated, local, state};
use crate::ids::StateId;
use crate::ir::{Commit, Delayed};
use crate::model::Source;

/// The field of the parent's state that has this child's record.
pub fn field(state: StateId) -> Ident {
    format_ident!("undo{state}")
}

/// The field of a record that counts how far this ring has turned.
pub fn turns(ring: &[Delayed]) -> Ident {
    format_ident!("turns{}", ring[0].state)
}

/// Each state that is a child on the CPU, with its graph.
pub fn children<'a>(cx: &Context<'a>) -> impl Iterator<Item = (StateId, &'a Type)> {
    let states = cx.graph.states.enumerate();
    let children = states.filter_map(|(index, state)| Some((index, state.child.as_ref()?)));
    children.take(if cx.runs_on_host() { usize::MAX } else { 0 })
}

pub fn is_parent(cx: &Context) -> bool {
    children(cx).next().is_some()
}

fn has_record(cx: &Context) -> bool {
    cx.runs_on_host() && !cx.program.epilogue.is_empty()
}

/// The type of a child's record.
pub fn of_child(child: &Type) -> TokenStream {
    quote_spanned!(generated(child.span())=> <#child as __rt::Graph>::Undo)
}

/// The type of this graph's undo record.
pub fn ty(cx: &Context) -> TokenStream {
    let arguments = cx.generics.arguments();
    match has_record(cx) {
        true => quote!(__Undo #arguments),
        false => quote!(()),
    }
}

/// The fields of the parent's state that hold its children's records.
pub fn fields(cx: &Context) -> TokenStream {
    let field = |(state, child)| {
        let field = field(state);
        let ty = of_child(child);
        quote!(#field: #ty,)
    };
    children(cx).map(field).collect()
}

/// Those fields' initial values.
pub fn empty(cx: &Context) -> TokenStream {
    let field = |(state, child): (StateId, &Type)| {
        let field = field(state);
        quote!(#field: __rt::delay::no_undo::<#child>(),)
    };
    children(cx).map(field).collect()
}

pub fn items(cx: &Context) -> TokenStream {
    let record = has_record(cx).then(|| {
        let fields = cx
            .program
            .epilogue
            .iter()
            .filter_map(|commit| match commit {
                Commit::Save(_) => None,
                Commit::Delay { delay, .. } => {
                    let field = state::field(delay.state);
                    let ty = cx.ty(Source::State(delay.state));
                    Some(quote!(#field: __rt::delay::Saved<#ty>,))
                }
                Commit::Rotate(ring) => {
                    let turns = turns(ring);
                    Some(quote!(#turns: __rt::usize,))
                }
            });
        let fields = TokenStream::from_iter(fields);
        let structure = cx.generics.structure(quote!(__Undo), quote!(), fields);
        quote!(pub #structure)
    });
    let parent = is_parent(cx).then(|| {
        let parameters = cx.generics.parameters();
        let ty = cx.state_type();
        let bounds = cx.generics.bounds();
        let succeeded = local("succeeded");
        let children = children(cx).map(|(state, child)| {
            let (state, undo) = (state::field(state), field(state));
            quote!(<#child as __rt::Graph>::settle(&mut self.#state, &mut self.#undo, #succeeded);)
        });
        quote! {
            impl #parameters __rt::delay::Parent for #ty #bounds {
                #[inline]
                fn settle(&mut self, #succeeded: ::core::primitive::bool) { #(#children)* }
            }
        }
    });
    quote!(#record #parent)
}

/// What a parent calls, as items of `Graph`.
pub fn as_child(cx: &Context) -> TokenStream {
    let [child, state, undo, succeeded] = ["child", "state", "undo", "succeeded"].map(local);
    let own = has_record(cx).then(|| {
        let settles = cx.program.epilogue.iter().filter_map(|commit| match commit {
            Commit::Save(_) => None,
            Commit::Delay { delay, .. } => {
                let field = state::field(delay.state);
                Some(quote!(__rt::delay::Saved::settle(&mut #undo.#field, &mut #state.#field, #succeeded);))
            }
            Commit::Rotate(ring) => {
                let turns = turns(ring);
                let count = ring.len();
                let rotate = rotate(ring);
                // Rotating on completes the circle.
                Some(quote! {
                    while !#succeeded && #undo.#turns % #count != 0 { #rotate #undo.#turns += 1; }
                    #undo.#turns = 0;
                })
            }
        });
        quote!(let #state = &mut #child.__state; #(#settles)*)
    });
    let ty = ty(cx);
    let inner = settle(cx, &quote!(&mut #child.__state), &succeeded);
    quote! {
        type Undo = #ty;

        #[inline]
        fn settle(#child: &mut Self::Detached, #undo: &mut Self::Undo, #succeeded: ::core::primitive::bool) {
            #own #inner
        }
    }
}

/// The statement that settles the children of the `state`, if there are any.
pub fn settle(
    cx: &Context,
    state: &TokenStream,
    succeeded: impl quote::ToTokens,
) -> Option<TokenStream> {
    let ty = cx.state_type();
    is_parent(cx).then(|| quote!(<#ty as __rt::delay::Parent>::settle(#state, #succeeded);))
}

/// The type of the variable `undo`, if the graph has a use for it.
fn variable_type(cx: &Context) -> Option<TokenStream> {
    let ty = ty(cx);
    (has_record(cx) || is_parent(cx)).then(|| quote!(__rt::Option<&mut #ty>))
}

/// The variable `undo`, as a parameter.
pub fn parameter(cx: &Context) -> Option<TokenStream> {
    let undo = local("undo");
    variable_type(cx).map(|ty| quote!(#undo: #ty,))
}

/// `value` as the argument for `undo`, if there is such a parameter.
pub fn argument(cx: &Context, value: &TokenStream) -> Option<TokenStream> {
    variable_type(cx).map(|_| quote!(#value,))
}

/// Binds `undo` to `None`, for an executor that is never a child's.
pub fn outermost(cx: &Context) -> Option<TokenStream> {
    let undo = local("undo");
    variable_type(cx).map(|ty| quote!(let #undo: #ty = __rt::None;))
}

/// Statements that open a transaction on the children's delays, and that commit it. If the run
/// stops between them, the delays are rolled back.
pub fn transaction(cx: &Context) -> (Option<TokenStream>, Option<TokenStream>) {
    let [transaction, state, undo] = ["transaction", "state", "undo"].map(local);
    // `mem::forget` of an earlier run's future has skipped its rollback.
    let rollback = settle(cx, &quote!(#state), false)
        .filter(|_| cx.graph.is_async)
        .into_iter();
    let begin = quote! {
        #(if __rt::Option::is_none(&#undo) { #rollback })*
        let mut #transaction = __rt::delay::Transaction::new(#state, __rt::Option::is_none(&#undo));
        let #state = __rt::delay::Transaction::state(&mut #transaction);
    };
    let end = quote!(let #state = __rt::delay::Transaction::commit(#transaction););
    is_parent(cx).then_some((begin, end)).unzip()
}
