//! The struct that `run` returns.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

use super::{Context, borrowed, docs, local};
use crate::model::{Home, Source};
use crate::syntax::text;

pub fn name(cx: &Context) -> Ident {
    format_ident!(
        "__{}Outputs",
        text(&cx.graph.name),
        span = proc_macro2::Span::call_site()
    )
}

/// Whether the output is moved out, not borrowed.
pub fn is_moved(cx: &Context, source: Source) -> bool {
    cx.graph.home(source) == Some(Home::Returned)
}

/// `<'__run>`, if any output is borrowed.
pub fn lifetime(cx: &Context) -> Option<TokenStream> {
    let borrows = cx
        .graph
        .outputs
        .iter()
        .any(|output| !is_moved(cx, output.source));
    borrows.then(|| quote!(<'__run>))
}

/// The outputs, in a `Result` if the run can fail.
pub fn result(cx: &Context) -> TokenStream {
    let (name, lifetime, runtime) = (name(cx), lifetime(cx), &cx.runtime);
    let outputs = match cx.graph.outputs.is_empty() {
        true => quote!(()),
        false => quote!(#name #lifetime),
    };
    match (cx.has_dims(), cx.graph.options.error.is_some()) {
        (false, false) => outputs,
        (false, true) => quote!(__rt::Result<#outputs, #runtime::NodeError<__Error>>),
        (true, false) => quote!(__rt::Result<#outputs, #runtime::SizeError>),
        (true, true) => quote!(__rt::Result<#outputs, #runtime::RunError<__Error>>),
    }
}

/// The struct, from an expression for each output.
pub fn value(cx: &Context, mut expr: impl FnMut(Source) -> TokenStream) -> TokenStream {
    if cx.graph.outputs.is_empty() {
        return quote!(());
    }
    let fields = cx.graph.outputs.iter().map(|output| {
        let (name, value) = (borrowed(&output.name), expr(output.source));
        quote!(#name: #value)
    });
    let name = name(cx);
    quote!(#name { #(#fields),* })
}

pub fn items(cx: &Context) -> TokenStream {
    let outputs = &cx.graph.outputs;
    if outputs.is_empty() {
        return TokenStream::new();
    }
    let (name, lifetime, f) = (name(cx), lifetime(cx), local("f"));
    let fields = outputs.iter().map(|output| {
        let (name, ty, docs) = (
            borrowed(&output.name),
            cx.ty(output.source),
            docs(&output.attrs),
        );
        let borrow = (!is_moved(cx, output.source)).then(|| quote!(&'__run));
        quote!(#(#docs)* pub #name: #borrow #ty)
    });
    let shown = outputs.iter().map(|output| {
        let (label, name) = (text(&output.name), borrowed(&output.name));
        quote!(.field(#label, __rt::Field(&self.#name).shown()))
    });
    let label = format!("{}Outputs", text(&cx.graph.name));
    quote! {
        pub struct #name #lifetime { #(#fields),* }

        impl #lifetime ::core::fmt::Debug for #name #lifetime {
            fn fmt(&self, #f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                use __rt::Opaque as _;
                #f.debug_struct(#label) #(#shown)* .finish()
            }
        }
    }
}
