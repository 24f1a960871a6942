//! `graph Lean = Features without(weight);`, which is parsed from a copy of the body of `Features`.

use std::collections::BTreeMap;

use proc_macro2::Delimiter;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{Attribute, Error, Ident, Token};

use super::header::{Definition, Header};
use super::tokens::Tokens;
use crate::errors::Errors;
use crate::suggest;
use crate::syntax::text;

/// What follows the `=`: the other graph, and the inputs to drop.
pub fn parse(
    mut tokens: Tokens,
    has_semicolon: bool,
    errors: &mut Errors,
) -> syn::Result<(Ident, Vec<Ident>)> {
    let expected = |tokens: Tokens| {
        let message = "a variant is written `graph Name = Other without(input);`, where `Other` \
                       is in this `dag!`";
        Error::new(tokens.span(), message)
    };
    let base = tokens.ident().ok_or_else(|| expected(tokens))?;
    tokens.word("without").ok_or_else(|| expected(tokens))?;
    let list = tokens.group(Delimiter::Parenthesis);
    let list = list.ok_or_else(|| expected(tokens))?;
    let names = Punctuated::<Ident, Token![,]>::parse_terminated.parse2(list.stream())?;
    if !has_semicolon {
        errors.at(list.span_close(), "expected `;` after this");
    }
    Ok((base, names.into_iter().collect()))
}

/// The graph of each name. Where `cfg` chooses between several, it is the enabled one.
type Known<'a> = BTreeMap<String, &'a Header>;

/// Gives each variant the body of its base.
pub fn define(mut headers: Vec<Header>) -> Vec<(Definition, Errors)> {
    let take = |header: &mut Header| std::mem::take(&mut header.errors);
    let all_errors: Vec<Errors> = headers.iter_mut().map(take).collect();
    let mut known = Known::new();
    for header in &headers {
        let first = known.entry(text(&header.definition.name)).or_insert(header);
        if header.definition.is_enabled && !first.definition.is_enabled {
            *first = header;
        }
    }
    let define = |(header, mut errors): (&Header, Errors)| {
        let whole = whole(header, &known).inspect_err(|_| errors.lose_api());
        let alone = || Definition {
            without: Vec::new(),
            ..header.definition.clone()
        };
        (errors.keep(whole).unwrap_or_else(alone), errors)
    };
    headers.iter().zip(all_errors).map(define).collect()
}

/// A graph's definition, with all that it inherits along its chain of bases.
fn whole(header: &Header, known: &Known) -> syn::Result<Definition> {
    let mut own = header.definition.clone();
    let mut link = header;
    for _ in 0..=known.len() {
        let Some(base) = &link.base else {
            if header.base.is_some() {
                own.generics = link.definition.generics.clone();
                own.body = link.definition.body.clone();
                // Values that only dropped nodes read are now unread, which deserves no warning.
                let allow = syn::parse_quote!(#[allow(unused_variables)]);
                own.attrs.push(allow);
            }
            return Ok(own);
        };
        link = known.get(&text(base)).ok_or_else(|| unknown(base, known))?;
        let base = &link.definition;
        own.attrs = inherit(own.attrs, base);
        own.is_enabled &= base.is_enabled;
        own.is_async |= base.is_async;
        own.without.extend(base.without.iter().cloned());
    }
    let message = format!(
        "`{}` is made from a graph that is made from itself; start from one with a body",
        own.name
    );
    Err(Error::new(own.name.span(), message))
}

/// Adds the base's attributes, but not its docs, nor its options if the variant has its own.
fn inherit(own: Vec<Attribute>, base: &Definition) -> Vec<Attribute> {
    let is = |attr: &Attribute, name| attr.path().is_ident(name);
    let has_options = own.iter().any(|attr| is(attr, "dag"));
    let passed_on = base.attrs.iter().filter(|attr| {
        !(is(attr, "doc") || is(attr, "deprecated") || has_options && is(attr, "dag"))
    });
    passed_on.cloned().chain(own).collect()
}

fn unknown(base: &Ident, known: &Known) -> Error {
    let names = known.keys().map(String::as_str);
    let hint = suggest::hint(&text(base), names, "declare both graphs in one `dag!`");
    let message = format!("this `dag!` has no graph named `{base}`; {hint}");
    Error::new(base.span(), message)
}
