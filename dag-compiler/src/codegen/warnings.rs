//! A macro cannot warn on stable Rust, so each warning is the use of a deprecated method. Where it
//! depends on a type, method lookup finds either that or a quiet one.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::Ident;

use super::{Context, attrs, generics, local};
use crate::model::{Source, Warning, When};

/// How many pointers and collections deep a state is searched for interior mutability.
const DEPTH: usize = 4;

pub fn items(cx: &Context) -> TokenStream {
    // After an error, warnings are noise. An editor would take their tokens for definitions.
    let warnings = cx.graph.warnings.iter().enumerate();
    let warnings = warnings.filter(|_| !cx.program.is_stub() && !crate::Config::current().editor);
    let functions = warnings.map(|(index, warning)| function(cx, index, warning));
    let mut items = cx.code.wrap(functions.collect());
    items.extend(host_calls(cx));
    items
}

fn function(cx: &Context, index: usize, warning: &Warning) -> TokenStream {
    let function = format_ident!("__warning{index}");
    let message = &warning.message;
    let name = Ident::new(warning.name, warning.span);
    let at = warning.span;
    let found = local("found");
    let mut more = None;
    let test = match &warning.when {
        When::Always => quote!(__rt::sharing::Mutable),
        When::Mutable(state) => {
            more = Some(unless_frozen(warning));
            probe(cx, &cx.ty(Source::State(*state)))
        }
        When::IsResult(value) => {
            let ty = cx.ty(*value);
            quote!(__rt::exit::Returns::<#ty>(::core::marker::PhantomData).ambiguity())
        }
        When::CallsHost(child) => probe(cx, &quote!(<#child as __rt::sharing::HostCalls>::Marker)),
    };
    let warn = cx.graph.has_deprecated.then(|| quote!(#[warn(deprecated)]));
    let lints = attrs::repeated(&warning.attrs);
    let call = quote_spanned!(at=> #found.#name(););
    quote! {
        #warn
        #(#lints)*
        #[allow(dead_code)]
        fn #function() {
            trait Warning {
                #[deprecated = #message]
                fn #name(&self) {}
            }
            trait Quiet {
                fn #name(&self) {}
            }
            impl Warning for __rt::sharing::Mutable {}
            impl<__T: ?::core::marker::Sized> Quiet for __rt::sharing::Plain<__T> {}
            let #found = #test;
            #call
            #more
        }
    }
}

/// An expression of type `Mutable` or `Plain`.
fn probe(cx: &Context, ty: &TokenStream) -> TokenStream {
    let copied = generics::depends(cx.graph, ty).then(|| quote!(Copied as _));
    let contents = std::iter::repeat_n(quote!(.contents()), DEPTH);
    quote!({
        use __rt::sharing::{MayHaveCell as _, NoCell as _, Opaque as _, #copied};
        __rt::sharing::Probe::<#ty>(::core::marker::PhantomData) #(#contents)* .mutability()
    })
}

/// No stable trait shows a lock or an atomic inside a struct, but one lint looks for them: it objects
/// to this cast exactly if the type holds no `UnsafeCell`. So we expect it, and rustc warns if it
/// does not come. Lints are silent on a macro's own tokens, so these have the user's span.
fn unless_frozen(warning: &Warning) -> TokenStream {
    let found = local("found");
    let message = &warning.message;
    let expect =
        quote_spanned!(warning.span=> #[expect(invalid_reference_casting, reason = #message)]);
    let pointer = quote!(::core::ptr::from_ref(#found.value()).cast());
    let cast =
        quote_spanned!(warning.span=> &mut *::core::cell::UnsafeCell::<()>::raw_get(#pointer));
    quote! {
        #expect
        // SAFETY: `value` never returns.
        let _ = unsafe { #cast };
    }
}

/// Tells a parent on CUDA whether this graph or a child of it makes a call on the host.
fn host_calls(cx: &Context) -> TokenStream {
    let graph = cx.graph;
    let own = cx.own_type();
    let parameters = cx.generics.parameters();
    let bounds = cx.generics.bounds();
    let mut marker = quote!(());
    let mut structure = None;
    if graph.options.executors.cuda.is_some() {
        // A struct, as a child's type may be private.
        let calls = graph.calls_host.then(|| quote!(::core::cell::Cell<()>,));
        let children = graph.states.iter().flat_map(|state| &state.child);
        let field = quote!(_calls: (#calls #(<#children as __rt::sharing::HostCalls>::Marker,)*),);
        let item = cx.generics.structure(quote!(__HostCalls), quote!(), field);
        let arguments = cx.generics.arguments();
        marker = quote!(__HostCalls #arguments);
        structure = Some(quote!(pub #item));
    }
    quote! {
        #structure
        impl #parameters __rt::sharing::HostCalls for #own #bounds { type Marker = #marker; }
    }
}
