//! `graph Lean = Features without(weight);`, which is parsed as the text of `Features` once more.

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

/// Gives each variant the body of its base.
pub fn define(mut headers: Vec<Header>) -> Vec<(Definition, Errors)> {
    let mut all = Vec::new();
    for index in 0..headers.len() {
        let (mut errors, header) = (std::mem::take(&mut headers[index].errors), &headers[index]);
        let variants = header.base.as_ref().map(|_| variant(header, &headers));
        let variants = variants.and_then(|variants| {
            let variants = errors.keep(variants);
            variants.is_none().then(|| errors.lose_api());
            variants
        });
        let alone = || Definition {
            without: Vec::new(),
            ..header.definition.clone()
        };
        for definition in variants.unwrap_or_else(|| vec![alone()]) {
            all.push((definition, std::mem::take(&mut errors)));
        }
    }
    all
}

/// One graph for each of the base's name, as `cfg` may choose between several.
fn variant(header: &Header, known: &[Header]) -> syn::Result<Vec<Definition>> {
    let (mut own, mut link) = (header.definition.clone(), header);
    for _ in known {
        let Some(base) = &link.base else { break };
        let mut bases = known
            .iter()
            .filter(|other| text(&other.definition.name) == text(base))
            .peekable();
        link = bases.peek().ok_or_else(|| unknown(base, known))?;
        if link.base.is_some() {
            own.attrs = inherit(own.attrs, &link.definition);
            own.without.extend(link.definition.without.iter().cloned());
            continue;
        }
        // What only the dropped nodes read is unread now, through no fault of the user's.
        own.attrs
            .push(syn::parse_quote!(#[allow(unused_variables)]));
        let define = |Header {
                          definition: base, ..
                      }: &Header| Definition {
            attrs: inherit(own.attrs.clone(), base),
            is_async: own.is_async || base.is_async,
            generics: base.generics.clone(),
            body: base.body.clone(),
            ..own.clone()
        };
        return Ok(bases
            .filter(|base| base.base.is_none())
            .map(define)
            .collect());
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

fn unknown(base: &Ident, known: &[Header]) -> Error {
    let names: Vec<String> = known
        .iter()
        .map(|header| text(&header.definition.name))
        .collect();
    let hint = suggest::hint(
        &text(base),
        names.iter().map(String::as_str),
        "declare both graphs in one `dag!`",
    );
    Error::new(
        base.span(),
        format!("this `dag!` has no graph named `{base}`; {hint}"),
    )
}
