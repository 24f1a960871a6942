//! The struct that `run` returns.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::Ident;

use super::{Context, borrowed, docs, local};
use crate::model::{Home, Output, Source};
use crate::syntax::text;

/// A struct of outputs, or `()` if it has no field.
pub struct Outputs<'a> {
    pub cx: &'a Context<'a>,
    pub name: Ident,
    pub fields: Vec<&'a Output>,
}

pub fn name(cx: &Context) -> Ident {
    format_ident!(
        "__{}Outputs",
        text(&cx.graph.name),
        span = Span::call_site()
    )
}

/// Whether the output is moved out, not borrowed.
pub fn is_moved(cx: &Context, source: Source) -> bool {
    cx.graph.home(source) == Some(Home::Returned) || cx.graph.is_delay(source)
}

/// All the outputs, in a `Result` if the run can fail.
pub fn result(cx: &Context) -> TokenStream {
    let (outputs, runtime) = (Outputs::all(cx).ty(), &cx.runtime);
    match (cx.has_dims(), cx.graph.options.error.is_some()) {
        (false, false) => outputs,
        (false, true) => quote!(__rt::Result<#outputs, #runtime::NodeError<__Error>>),
        (true, false) => quote!(__rt::Result<#outputs, #runtime::SizeError>),
        (true, true) => quote!(__rt::Result<#outputs, #runtime::RunError<__Error>>),
    }
}

impl<'a> Outputs<'a> {
    pub fn all(cx: &'a Context<'a>) -> Self {
        Self {
            cx,
            name: name(cx),
            fields: cx.graph.outputs.iter().collect(),
        }
    }

    fn lifetime(&self) -> Option<TokenStream> {
        let borrows = self
            .fields
            .iter()
            .any(|output| !is_moved(self.cx, output.source));
        borrows.then(|| quote!(<'__run>))
    }

    pub fn ty(&self) -> TokenStream {
        let (name, lifetime) = (&self.name, self.lifetime());
        if self.fields.is_empty() {
            quote!(())
        } else {
            quote!(#name #lifetime)
        }
    }

    /// The struct, from an expression for each output.
    pub fn value(&self, mut expr: impl FnMut(Source) -> TokenStream) -> TokenStream {
        let fields = self.fields.iter().map(|output| {
            let (name, value) = (borrowed(&output.name), expr(output.source));
            quote!(#name: #value)
        });
        let name = &self.name;
        if self.fields.is_empty() {
            quote!(())
        } else {
            quote!(#name { #(#fields),* })
        }
    }

    pub fn definition(&self) -> TokenStream {
        if self.fields.is_empty() {
            return TokenStream::new();
        }
        let (cx, name, lifetime, f) = (self.cx, &self.name, self.lifetime(), local("f"));
        let fields = self.fields.iter().map(|output| {
            let (name, ty, docs) = (
                borrowed(&output.name),
                cx.ty(output.source),
                docs(&output.attrs),
            );
            let borrow = (!is_moved(cx, output.source)).then(|| quote!(&'__run));
            match cx.graph.guards_of(output.source).is_empty() {
                true => quote!(#(#docs)* pub #name: #borrow #ty),
                false => quote!(#(#docs)* pub #name: __rt::Option<#borrow #ty>),
            }
        });
        let shown = self.fields.iter().map(|output| {
            let (label, name) = (text(&output.name), borrowed(&output.name));
            quote!(.field(#label, __rt::Field(&self.#name).shown()))
        });
        let label = format!("{}Outputs", text(&cx.graph.name));
        quote! {
            pub struct #name #lifetime { #(#fields),* }

            impl #lifetime __rt::Outputs for #name #lifetime {}

            impl #lifetime ::core::fmt::Debug for #name #lifetime {
                fn fmt(&self, #f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    use __rt::Opaque as _;
                    #f.debug_struct(#label) #(#shown)* .finish()
                }
            }
        }
    }
}
