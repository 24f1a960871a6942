//! What the caller gets when it takes a node, and gives when it completes it.

use std::collections::HashSet;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};

use super::{field, program};
use crate::codegen::serial::calls::Calls;
use crate::codegen::serial::{in_place_check, variable};
use crate::codegen::{Context, local, nodes};
use crate::model::{Home, Node, Source, Start};
use crate::syntax::text;

pub fn items(cx: &Context, calls: Option<&Calls>, order: &[usize]) -> TokenStream {
    let item = |(step, &index): (usize, &usize)| {
        let node = &cx.graph.nodes[index];
        let (lends, accepts) = (lends(cx, calls, step, node), accepts(cx, step, index));
        starts_in_arena(cx, node).then(|| quote!(#lends #accepts))
    };
    order.iter().enumerate().filter_map(item).collect()
}

/// `take` has no arguments of the run, and no state.
fn starts_in_arena(cx: &Context, node: &Node) -> bool {
    let is_external = |&value: &usize| cx.graph.values[value].home == Home::External;
    match node.start {
        Start::Unspecified => true,
        _ if node.values.iter().any(is_external) => false,
        Start::Zeroed => true,
        Start::As(source, _) => cx.graph.buffer(source).is_some(),
    }
}

/// Each of the node's buffers in the arena, with its field and whether the node writes it.
fn buffers(cx: &Context, node: &Node) -> Vec<(Ident, Source, bool)> {
    let written = node
        .values
        .iter()
        .map(|&value| (Source::Value(value), true));
    let read = node.uses.iter().map(|used| (used.source, false));
    let mut taken = HashSet::new();
    let buffer = |(source, write): (Source, bool)| {
        let mut name = cx.graph.name_of(source).replace('.', "_");
        if write {
            name.replace_range(..text(&node.name).len(), "out");
        }
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        (Ident::new_raw(&name, Span::call_site()), source, write)
    };
    let all = written.chain(read);
    all.filter(|&(source, _)| cx.graph.buffer(source).is_some())
        .map(buffer)
        .collect()
}

fn lends(cx: &Context, calls: Option<&Calls>, step: usize, node: &Node) -> TokenStream {
    let (runtime, buffers) = (&cx.runtime, buffers(cx, node));
    let name = format_ident!("__Buffers_{}", crate::codegen::nodes::unique_name(node));
    let fields = buffers.iter().map(|(field, source, write)| {
        let (unique, ty) = (write.then(|| quote!(mut)), cx.ty(*source));
        quote!(pub #field: &'__taken #unique #ty,)
    });
    let (generics, taken) = (&cx.generics, quote!('__taken,));
    let (definition, ty) = match buffers.is_empty() {
        true => (None, quote!(())),
        false => {
            let structure = generics.structure(&name, &taken, quote!(#(#fields)*));
            let arguments = generics.arguments_with(&taken, quote!());
            (Some(quote!(pub #structure)), quote!(#name #arguments))
        }
    };
    let value = match calls {
        _ if buffers.is_empty() => TokenStream::new(),
        None => quote!(::core::unreachable!()),
        Some(calls) => {
            let fields = buffers.iter().map(|(field, source, write)| {
                let reference = calls.reference(*source, *write);
                quote!(#field: #reference)
            });
            let marker = generics.marker();
            quote!(#name { #(#fields,)* #marker })
        }
    };
    let (check, start) = (
        in_place_check(cx, node),
        calls.map(|calls| calls.start(node)),
    );
    let (memory, lengths) = (local("memory"), local("lengths"));
    let (parameters, program, bounds) = (generics.parameters(), program(cx), generics.bounds());
    quote! {
        #definition

        // SAFETY: these are the node's own buffers, and those that it uses.
        unsafe impl #parameters __rt::Lends<#step> for #program #bounds {
            type Buffers<'__taken> = #ty;

            #[inline]
            unsafe fn start(#memory: __rt::Memory<'_>, #lengths: &[__rt::usize]) -> __rt::Result<(), #runtime::SizeError> {
                #check
                // SAFETY: the caller's promise.
                unsafe { #start }
                __rt::Ok(())
            }

            #[inline]
            unsafe fn buffers<'__taken>(#memory: __rt::Memory<'__taken>, #lengths: &[__rt::usize]) -> Self::Buffers<'__taken> {
                // SAFETY: the caller's promise.
                unsafe { #value }
            }
        }
    }
}

fn accepts(cx: &Context, step: usize, index: usize) -> TokenStream {
    let (node, given) = (&cx.graph.nodes[index], local("given"));
    let returned = Vec::from_iter(cx.graph.returned(node).into_iter().map(Source::Value));
    let filter = cx.filter_index(index);
    let (ty, keep) = match (node.is_filter, returned.first()) {
        (true, None) => (
            quote!(::core::primitive::bool),
            quote!(self.flags[#filter] = #given;),
        ),
        (true, Some(&source)) => {
            let (ty, field) = (cx.ty(source), field(source));
            let keep =
                quote!(self.flags[#filter] = __rt::Option::is_some(&#given); self.#field = #given;);
            (quote!(__rt::Option<#ty>), keep)
        }
        (false, _) => {
            let names = Vec::from_iter(returned.iter().map(|&source| variable(source)));
            let pattern = nodes::tuple(names.iter().map(|name| quote!(#name)));
            let fields = returned.iter().map(|&source| field(source));
            (
                nodes::tuple(returned.iter().map(|&source| cx.ty(source))),
                quote!(let #pattern = #given; #(self.#fields = __rt::Some(#names);)*),
            )
        }
    };
    let (parameters, program, bounds) =
        (cx.generics.parameters(), program(cx), cx.generics.bounds());
    quote! {
        // SAFETY: it keeps all that the node would have returned.
        unsafe impl #parameters __rt::Accepts<#step, #ty> for #program #bounds {
            #[inline]
            fn accept(&mut self, #given: #ty) { #keep }
        }
    }
}
