//! An op as a module of names, and a `record` function that holds its body.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};
use syn::{Ident, Type, Visibility};

use super::parse::{Kind, Op, Param};
use crate::syntax::{find_token, generated, is_punct};

/// The recorder's methods whose work CUDA forbids in a conditional body.
const NOT_IN_BODY: [&str; 5] = [
    "callback",
    "on_host",
    "record_event",
    "wait_event",
    "uncapturable",
];

/// Whether `tokens` call one of [`NOT_IN_BODY`]. A call that this misses is refused when the graph
/// is built.
fn calls_forbidden(tokens: TokenStream, recorder: &Ident) -> bool {
    let found = find_token(tokens, &|_, rest| match rest {
        [TokenTree::Ident(receiver), dot, TokenTree::Ident(name), ..]
            if receiver == recorder && is_punct(dot, '.') =>
        {
            NOT_IN_BODY.iter().find(|method| name == method)
        }
        _ => None,
    });
    found.is_some()
}

pub fn op(op: &Op, runtime: &TokenStream) -> TokenStream {
    let attrs = &op.attrs;
    let vis = &op.vis;
    let name = &op.name;
    let users = &op.recorder;
    // Only the body uses the user's own names, so a lint sees them as the user wrote them.
    let recorder = &Ident::new("recorder", Span::mixed_site());
    let rt = &quote!(#runtime::__private::cuda);
    let cfgs = Vec::from_iter(attrs.iter().filter(|attr| attr.path().is_ident("cfg")));
    let (docs, others): (Vec<_>, Vec<_>) =
        attrs.iter().partition(|attr| attr.path().is_ident("doc"));
    let inner_vis = match vis {
        Visibility::Inherited => quote!(pub(super)),
        Visibility::Restricted(to) if to.path.is_ident("self") => quote!(pub(super)),
        Visibility::Restricted(to) if to.path.segments[0].ident == "super" => {
            let path = &to.path;
            quote!(pub(in super::#path))
        }
        other => quote!(#other),
    };
    // With `allow`, rustc counts the function as used even if only CUDA-only graphs name it.
    let function = op.is_twin.then(
        || quote!(#[doc(hidden)] #[allow(dead_code)] #inner_vis use super::#name as __function;),
    );
    let hidden = (op.is_twin || docs.is_empty()).then(|| quote!(#[doc(hidden)]));

    let mut generics = op.generics.clone();
    generics.params.insert(0, syn::parse_quote!('__r));
    let where_clause = &generics.where_clause;
    let params = || op.params.iter().enumerate();
    let conversions = |on_host: bool| -> TokenStream {
        params()
            .filter(|(_, param)| matches!(param.kind, Kind::Host) == on_host)
            .map(|(index, param)| conversion(index, param, recorder, rt))
            .collect()
    };
    let on_host = conversions(true);
    let on_device = conversions(false);
    let params = params().map(|(index, param)| parameter(index, param, runtime));

    // These two names are the body's to use, so they take the hygiene of the user's own.
    let result = Ident::new("result", users.span());
    let failure = Ident::new("failure", users.span());
    let returned = Ident::new("returned", Span::mixed_site());
    let value = op.value.as_ref().map_or(quote!(()), |ty| quote!(#ty));
    let mut output = quote!(#rt::Returned<'__r, #value>);
    let mut results = quote!(let #returned = #rt::GraphRecorder(#recorder).returned::<#value>()?;);
    if op.value.is_some() {
        results.extend(quote!(let #result = #returned.0;));
    }
    if op.yields {
        let found = Ident::new("found", users.span());
        output = quote!(#rt::Yielded<'__r, #value>);
        results.extend(quote! {
            let #found = #rt::GraphRecorder(#recorder).returned::<::core::primitive::bool>()?.0;
            let #returned = #rt::Yielded(#returned.0, #found);
        });
    }
    if let Some(error) = &op.error {
        output = quote!(#rt::Fallible<#output, #error>);
        // An op may never fail where its function can.
        results.extend(quote! {
            let (#returned, #failure) = #rt::GraphRecorder(#recorder).fallible(#returned)?;
            let _ = #failure;
        });
    }
    // The user's own `unsafe` token, so that `forbid(unsafe_code)` sees it.
    let unsafety = &op.unsafety;
    let body = &op.body;
    let allow = unsafety.map(|_| quote!(#[allow(clippy::undocumented_unsafe_blocks)]));
    let fits_in_body = !calls_forbidden(body.stream(), users);
    // The user's own braces around one line would draw `unused_braces`.
    let statements = body.stream();
    let body = unsafety.map_or_else(|| quote!({ #statements }), |_| quote!(#unsafety #body));
    let self_name = format_ident!("{name}", span = generated(name.span()));
    quote! {
        #(#cfgs)* #(#docs)* #hidden
        #vis mod #self_name {
            #[doc(hidden)]
            #[derive(Debug)]
            pub struct __Op;
            #[doc(hidden)]
            pub const __FITS_IN_BODY: bool = #fits_in_body;
            #function
        }

        #(#cfgs)*
        impl #rt::Twin for #self_name::__Op {
            type Op = Self;
            const OP: Self = Self;
        }

        #(#cfgs)*
        impl #self_name::__Op {
            #[doc(hidden)]
            #(#others)*
            #allow
            #[allow(clippy::too_many_arguments)]
            #vis fn record #generics (self, #recorder: &mut #runtime::cuda::Recorder<'__r>, #(#params),*)
                -> ::core::result::Result<#output, #runtime::cuda::Error>
            #where_clause
            {
                #on_device
                #results
                #rt::GraphRecorder(#recorder).body(|#recorder| { #on_host let #users = ::core::convert::identity(#recorder); #body })?;
                ::core::result::Result::Ok(#returned)
            }
        }
    }
}

/// What `record` calls a parameter, before it is converted.
fn given(index: usize, name: &Ident) -> Ident {
    let span = Span::mixed_site().located_at(name.span());
    format_ident!("argument{index}", span = span)
}

/// A parameter of `record`. Only a slice accepts several types, so that rustc can infer a generic
/// parameter from any other.
fn parameter(index: usize, Param { name, kind, ty }: &Param, runtime: &TokenStream) -> TokenStream {
    let rt = quote!(#runtime::__private::cuda);
    let target = match ty {
        Type::Slice(_) => quote!(Target: #rt::Fits<#ty>),
        _ => quote!(Target = #ty),
    };
    let span = generated(name.span());
    let given = given(index, name);
    match kind {
        Kind::Read => quote_spanned!(span=> #given: impl #rt::Reads<'__r, #target>),
        Kind::Write => quote_spanned!(span=> #given: impl #rt::Writes<'__r, #target>),
        Kind::List(length) => {
            quote_spanned!(span=> #name: [#runtime::cuda::Ref<'__r, #ty>; #length])
        }
        Kind::Scalar => quote_spanned!(span=> #name: #runtime::cuda::Scalar<'__r, #ty>),
        Kind::Host => quote_spanned!(span=> #given: impl #rt::Host<#ty>),
    }
}

fn conversion(index: usize, param: &Param, recorder: &Ident, rt: &TokenStream) -> TokenStream {
    let Param { name, kind, ty } = param;
    let given = given(index, name);
    let value = match kind {
        Kind::Read => quote!(#rt::fit::<_, #ty>(#rt::Reads::read(#given, #recorder)?)),
        Kind::Write => quote!(#rt::fit_mut::<_, #ty>(#rt::Writes::write(#given))),
        Kind::Scalar | Kind::List(_) => return TokenStream::new(),
        Kind::Host => quote!(#rt::Host::host(&#given, #recorder)?),
    };
    quote!(let #name = #value;)
}
