//! Has rustc require `Send` and `Sync` of what [crosses threads](crate::ir::Crossings).

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;

use crate::codegen::{Context, generated, located, variable};
use crate::ir::Need;
use crate::model::Source;

pub fn checks(cx: &Context) -> TokenStream {
    let crossings = &cx.program.crossings;
    let mut params = TokenStream::new();
    let mut checks = TokenStream::new();
    for &(source, need) in &crossings.needs {
        let mut ty = cx.ty(source);
        // Only a part of a child's type is the user's.
        if let Some(child) = source
            .state()
            .and_then(|it| cx.graph.states[it].child.as_ref())
        {
            ty = located(ty, child.span());
        }
        let span = generated(ty.span());
        checks.extend(match (source, need) {
            // As a parameter, an elided lifetime is any that the caller may pass. Through a `&`,
            // rustc could shorten it to one at which the type is `Sync`.
            (Source::Input(_), _) => {
                let name = variable(source);
                params.extend(quote!(#name: *mut #ty,));
                quote_spanned!(span=> __rt::threads::shared_input::<#ty>(#name);)
            }
            (_, Need::Send) => sends(&ty),
            (_, Need::Sync) => quote_spanned!(span=> __rt::threads::shared_by_threads::<#ty>();),
            (_, Need::SendOrSync) => quote_spanned! {span=> {
                use __rt::threads::NotSync as _;
                __rt::threads::Lent::<#ty>(::core::marker::PhantomData).read_on_another_thread::<#ty>();
            }},
        });
    }
    let error = cx.graph.options.error.as_ref().filter(|_| crossings.error);
    let error = error.map(|error| sends(&error.to_token_stream()));
    cx.code
        .wrap(quote!(fn __crossing(#params) { #checks #error }))
}

fn sends(ty: &TokenStream) -> TokenStream {
    quote_spanned!(generated(ty.span())=> __rt::threads::crosses_threads::<#ty>();)
}
