//! `graph Lean = Features without(weight);`, which is parsed as the text of `Features` once more.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Error, Generics, Ident, Token, Visibility};

use super::graph;
use crate::errors::Errors;
use crate::suggest;
use crate::syntax::text;

syn::custom_keyword!(without);

/// One declaration of a `dag!`.
struct Head {
    attrs: Vec<Attribute>,
    vis: Visibility,
    asyncness: Option<Token![async]>,
    name: Ident,
    rest: Rest,
}

enum Rest {
    Body(Box<Generics>, Group),
    /// The other graph, and the inputs to drop.
    Variant(Ident, Vec<Ident>),
}

/// Replaces each variant with `graph Lean @(weight) { .. }`.
pub fn spell_out(source: TokenStream, errors: &mut Errors) -> TokenStream {
    let tokens: Vec<TokenTree> = source.clone().into_iter().collect();
    let is = |token: &TokenTree, char| matches!(token, TokenTree::Punct(punct) if punct.as_char() == char);
    let is_variant = |tokens: &[TokenTree]| {
        let is_keyword =
            |token: &TokenTree| matches!(token, TokenTree::Ident(word) if word == "graph");
        tokens
            .windows(3)
            .any(|three| is_keyword(&three[0]) && is(&three[2], '='))
    };
    if !is_variant(&tokens) {
        return source;
    }
    let ends = |token: &TokenTree| {
        is(token, ';')
            || matches!(token, TokenTree::Group(body) if body.delimiter() == Delimiter::Brace)
    };
    let declarations: Vec<&[TokenTree]> = tokens.split_inclusive(ends).collect();
    let heads: Vec<_> = declarations
        .iter()
        .map(|tokens| head.parse2(tokens.iter().cloned().collect()))
        .collect();
    let known: Vec<&Head> = heads.iter().flatten().collect();
    let spell = |(tokens, head): (&&[TokenTree], &syn::Result<Head>)| match is_variant(tokens) {
        true => errors.keep(
            head.as_ref()
                .map_err(Error::clone)
                .and_then(|head| variant(head, &known)),
        ),
        false => Some(tokens.iter().cloned().collect()),
    };
    declarations.iter().zip(&heads).filter_map(spell).collect()
}

/// What [`spell_out`] put after a graph's name.
pub fn dropped(input: ParseStream) -> syn::Result<Vec<Ident>> {
    match input.parse::<Option<Token![@]>>()? {
        Some(_) => names(input),
        None => Ok(Vec::new()),
    }
}

fn names(input: ParseStream) -> syn::Result<Vec<Ident>> {
    let list;
    syn::parenthesized!(list in input);
    let names = Punctuated::<Ident, Token![,]>::parse_terminated(&list)?;
    Ok(names.into_iter().collect())
}

fn head(input: ParseStream) -> syn::Result<Head> {
    let (attrs, vis) = (input.call(Attribute::parse_outer)?, input.parse()?);
    let asyncness = input.parse()?;
    input.parse::<graph>()?;
    let name = input.parse()?;
    let rest = if input.parse::<Option<Token![=]>>()?.is_some() {
        let base = input.parse()?;
        if input.parse::<Option<without>>()?.is_none() {
            return Err(input.error(format!(
                "expected `graph {name} = Other without(input);`, where `Other` is in this `dag!`"
            )));
        }
        let names = names(input)?;
        input.parse::<Token![;]>()?;
        Rest::Variant(base, names)
    } else {
        Rest::Body(Box::new(super::generics(input)?), input.parse()?)
    };
    Ok(Head {
        attrs,
        vis,
        asyncness,
        name,
        rest,
    })
}

/// One graph for each of the base's name, as `cfg` may choose between several.
fn variant(head: &Head, known: &[&Head]) -> syn::Result<TokenStream> {
    let (mut attrs, mut dropped, mut link) = (head.attrs.clone(), Vec::new(), head);
    for _ in known {
        let Rest::Variant(base, names) = &link.rest else {
            break;
        };
        dropped.extend(names);
        let mut bases = known
            .iter()
            .filter(|other| text(&other.name) == text(base))
            .peekable();
        link = bases.peek().ok_or_else(|| unknown(base, known))?;
        if matches!(link.rest, Rest::Variant(..)) {
            attrs = inherit(attrs, link);
            continue;
        }
        let (vis, name) = (&head.vis, &head.name);
        let graphs = bases.filter_map(|base| {
            let Rest::Body(generics, body) = &base.rest else {
                return None;
            };
            let bounds = &generics.where_clause;
            let (attrs, asyncness) = (
                inherit(attrs.clone(), base),
                base.asyncness.or(head.asyncness),
            );
            // What only the dropped nodes read is unread now, through no fault of the user's.
            Some(quote! {
                #(#attrs)* #[allow(unused_variables)]
                #vis #asyncness graph #name @(#(#dropped),*) #generics #bounds #body
            })
        });
        return Ok(graphs.collect());
    }
    let message = format!(
        "`{}` is made from a graph that is made from itself; start from one with a body",
        head.name
    );
    Err(Error::new(head.name.span(), message))
}

/// Adds the base's attributes, but not its docs, nor its options if the variant has its own.
fn inherit(own: Vec<Attribute>, base: &Head) -> Vec<Attribute> {
    let is = |attr: &Attribute, name| attr.path().is_ident(name);
    let has_options = own.iter().any(|attr| is(attr, "dag"));
    let passed_on = base
        .attrs
        .iter()
        .filter(|attr| !(is(attr, "doc") || has_options && is(attr, "dag")));
    passed_on.cloned().chain(own).collect()
}

fn unknown(base: &Ident, known: &[&Head]) -> Error {
    let names: Vec<String> = known.iter().map(|head| text(&head.name)).collect();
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
