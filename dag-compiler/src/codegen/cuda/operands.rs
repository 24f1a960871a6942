//! The arguments of an op's call: handles, their ranges, scalars and host expressions.

use std::mem;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, ExprField, ExprIndex, ExprParen, UnOp, parse_quote_spanned};

use super::{handle, recorder};
use crate::codegen::{generated, local, located};
use crate::model::{Argument, Body, Call, Param, Source};

/// Whether the call also writes this scalar, so that its kernels must be given a copy.
fn is_also_written(call: &Call, scalar: Source) -> bool {
    call.arguments().iter().any(
        |other| matches!(*other, Argument::Place { source, write: true, .. } if source == scalar),
    )
}

/// Evaluates a copy, a range or a list before the op's call, as both borrow the recorder.
pub fn ahead(call: &Call, index: usize, argument: &Argument) -> TokenStream {
    if let Argument::Scalar(source, _) = *argument {
        let recorder = recorder();
        let name = local(format_args!("copy{index}"));
        let value = handle(source);
        let copy =
            is_also_written(call, source).then(|| quote!(let #name = #recorder.copied(#value)?;));
        return copy.unwrap_or_default();
    }
    if let Argument::List(places, _) = argument {
        let name = local(format_args!("range{index}"));
        let cuda = local("cuda");
        let places = places.iter().map(|place| {
            let handle = self::argument(call, index, place);
            quote_spanned!(generated(handle.span())=> __rt::cuda::fit(__rt::cuda::Reads::read(#handle, #cuda)?))
        });
        return quote!(let #name = [#(#places),*];);
    }
    let Argument::Place {
        source,
        write,
        range: Some(range),
        span,
    } = argument
    else {
        return TokenStream::new();
    };
    let recorder = recorder();
    let name = local(format_args!("range{index}"));
    let all = handle(*source);
    let range = host(range);
    let method = if *write {
        quote!(range_mut)
    } else {
        quote!(range)
    };
    quote_spanned!(generated(*span)=> let #name = #recorder.#method(#all, #range)?;)
}

pub fn argument(call: &Call, index: usize, argument: &Argument) -> TokenStream {
    match *argument {
        Argument::Place {
            range: Some(_),
            span,
            ..
        }
        | Argument::List(_, span) => located(local(format_args!("range{index}")), span),
        Argument::Place {
            source,
            write,
            span,
            ..
        } => {
            let name = located(handle(source), span);
            match (source, write) {
                (Source::Input(_), _) | (_, true) => quote!(#name),
                _ => quote_spanned!(generated(span)=> #name.as_ref()),
            }
        }
        Argument::Scalar(source, span) => {
            let copy = is_also_written(call, source).then(|| local(format_args!("copy{index}")));
            let name = located(copy.unwrap_or_else(|| handle(source)), span);
            match source {
                Source::Input(_) => quote_spanned!(generated(span)=> #name.scalar()),
                _ => quote_spanned!(generated(span)=> __rt::cuda::device_scalar(#name.as_ref())),
            }
        }
        Argument::Host(ref body) => {
            let value = host(body);
            quote_spanned!(generated(body.expr.span())=> __rt::cuda::host_scalar(#value))
        }
    }
}

/// A host expression's value, or `None` while its inputs are absent.
pub fn host(body: &Body) -> TokenStream {
    let mut expr = body.expr.clone();
    let span = generated(body.expr.span());
    if body.params.is_empty() {
        return quote_spanned!(span=> __rt::Some(#expr));
    }
    let names: Vec<_> = body.params.iter().map(|param| &param.local).collect();
    let value = |param: &Param| match (param.source, handle(param.source)) {
        (Source::Dim(_), dim) => quote!(__rt::Some(#dim)),
        (_, input) => quote!(#input.on_host()),
    };
    let values: Vec<_> = body.params.iter().map(value).collect();
    let present = |before: TokenStream, bound: TokenStream, arm: TokenStream| {
        quote_spanned! {span=>
            match (#before #(#values,)*) {
                (#bound #(__rt::Some(#names),)*) => #arm,
                _ => __rt::None,
            }
        }
    };
    let Some(temporary) = borrowed_temporary(&mut expr) else {
        return present(quote!(), quote!(), quote_spanned!(span=> __rt::Some(#expr)));
    };
    // An arm drops its temporaries, but those of a scrutinee last until the op has been called.
    // Each of the two arms may leave a name unused.
    let arm = |expr: &Expr| quote_spanned!(span=> { #(let _ = #names;)* __rt::Some(#expr) });
    let kept = local("kept");
    let temporary = mem::replace(temporary, parse_quote_spanned!(span=> (*#kept)));
    let made = present(quote!(), quote!(), arm(&temporary));
    present(quote!(&#made,), quote!(__rt::Some(#kept),), arm(&expr))
}

/// The value that `&value`, `&value.field` or `&value[..]` makes, if it is no place.
fn borrowed_temporary(expr: &mut Expr) -> Option<&mut Expr> {
    fn base(expr: &mut Expr) -> Option<&mut Expr> {
        match expr {
            Expr::Field(ExprField { base: inner, .. })
            | Expr::Index(ExprIndex { expr: inner, .. })
            | Expr::Paren(ExprParen { expr: inner, .. }) => base(inner),
            Expr::Path(_) => None,
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => None,
            value => Some(value),
        }
    }
    match expr {
        Expr::Reference(borrow) if borrow.mutability.is_none() => base(&mut borrow.expr),
        _ => None,
    }
}
