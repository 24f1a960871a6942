//! Reading attributes, and which may stand where.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{Attribute, Ident, Meta, Token};

use super::reader::Reader;
use super::tokens::Tokens;
use super::{depth, marks, options, predicate};
use crate::errors::Errors;
use crate::suggest;

/// What any item may carry.
pub const PLAIN: [&str; 6] = ["doc", "allow", "expect", "warn", "deny", "forbid"];

/// Their attributes are for the source text, and are dropped: in the generated code, a crate that
/// is imported under such a name could be an attribute macro.
const TOOLS: [&str; 3] = ["clippy", "rust_analyzer", "rustfmt"];

/// The `#[..]` that `tokens` start with.
pub fn outer(tokens: &mut Tokens, is_deep: bool, errors: &mut Errors) -> Vec<Attribute> {
    let mut attrs = Vec::new();
    while let Some((pound, is_inner, brackets)) = next(tokens) {
        if is_inner {
            let message = "an inner attribute or doc comment stands at the start of a graph's \
                           body; move it there, or remove the `!`";
            errors.at(brackets.span(), message);
        }
        attrs.extend(read(pound, brackets, is_deep, errors));
    }
    attrs
}

/// The `#![..]` that `tokens` start with, as outer attributes.
pub fn inner(tokens: &mut Tokens, is_deep: bool, errors: &mut Errors) -> Vec<Attribute> {
    let (mut attrs, mut ahead) = (Vec::new(), *tokens);
    while let Some((pound, true, brackets)) = next(&mut ahead) {
        attrs.extend(read(pound, brackets, is_deep, errors));
        *tokens = ahead;
    }
    attrs
}

/// An attribute's `#`, whether a `!` follows, and its brackets.
fn next(tokens: &mut Tokens) -> Option<(TokenTree, bool, Group)> {
    let (mut ahead, pound) = (*tokens, tokens.rest.first()?);
    ahead.punct('#')?;
    let (is_inner, brackets) = (ahead.punct('!'), ahead.group(Delimiter::Bracket)?);
    *tokens = ahead;
    Some((pound.clone(), is_inner.is_some(), brackets))
}

fn read(pound: TokenTree, body: Group, is_deep: bool, errors: &mut Errors) -> Vec<Attribute> {
    let tokens = TokenStream::from_iter([pound, body.into()]);
    let depth = is_deep.then(|| depth::check(tokens.clone()));
    let attrs = depth
        .unwrap_or(Ok(()))
        .and_then(|()| Attribute::parse_outer.parse2(tokens));
    errors.keep(attrs).unwrap_or_else(|| {
        errors.lose_api();
        Vec::new()
    })
}

/// Applies `cfg` and `cfg_attr`, and says whether their item is enabled. A bad one is left out.
pub fn configure(attrs: &mut Vec<Attribute>, reader: &mut Reader) -> bool {
    let mut enabled = true;
    for attr in std::mem::take(attrs) {
        let (checked, mut one) = (predicate::check(&attr), vec![attr]);
        match checked.and_then(|()| reader.cfg.apply(&mut one)) {
            Ok(holds) => {
                enabled &= holds;
                attrs.append(&mut one);
            }
            Err(error) => reader.lose(error),
        }
    }
    enabled
}

/// Removes the attributes of this name.
pub fn take(attrs: &mut Vec<Attribute>, name: &str) -> Vec<Attribute> {
    let is_named = |attr: &Attribute| attr.path().is_ident(name);
    let (taken, kept) = std::mem::take(attrs).into_iter().partition(is_named);
    *attrs = kept;
    taken
}

/// Gives the tags of an item that is no node, and leaves in `attrs` what else it may carry: the
/// [`PLAIN`] ones and its `own`.
pub fn plain(
    attrs: &mut Vec<Attribute>,
    item: &str,
    own: &[&'static str],
    errors: &mut Errors,
) -> Vec<Ident> {
    let known = || [own, &PLAIN, &["cfg", "cfg_attr"]].concat();
    let mut all_tags = Vec::new();
    for attr in std::mem::take(attrs) {
        let mut name = name(&attr);
        if is_tool(&attr) {
            continue;
        }
        if !known().contains(&&*name) {
            let meant = suggest::keyword(&name, &known(), &[]);
            let mut takes: Vec<String> = own.iter().map(|own| format!("`{own}`, ")).collect();
            takes.push("`cfg`, lint levels and doc comments".to_owned());
            let takes = format!("{item} takes {}", takes.concat());
            let message = match misplaced(&attr) {
                Some(message) => message,
                None if marks::is_known(&name) => format!("`{name}` is for a node; {takes}"),
                None => format!(
                    "`{name}` does not apply here; {}",
                    suggest::offer(meant, &takes)
                ),
            };
            errors.on(attr.path(), message);
            match meant {
                Some("tags") => name = "tags".to_owned(),
                _ => continue,
            }
        }
        match name == "tags" {
            true => all_tags.extend(errors.keep(tags(&attr)).into_iter().flatten()),
            false => attrs.push(attr),
        }
    }
    all_tags
}

/// The error for a graph's option on one of its items.
pub fn misplaced(attr: &Attribute) -> Option<String> {
    let name = name(attr);
    if name == "dag" {
        let first = match &attr.meta {
            Meta::List(list) => list.tokens.clone().into_iter().next(),
            _ => None,
        };
        let mark = first.map(|word| word.to_string());
        return Some(match mark.filter(|word| marks::is_known(word)) {
            Some(mark) => format!(
                "a node's attribute needs no `dag`; write `{}`",
                marks::example(&mark)
            ),
            None => "`#[dag(..)]` holds a graph's options; move it before `graph`".to_owned(),
        });
    }
    let option = options::example(&name).filter(|_| !marks::is_known(&name))?;
    Some(format!(
        "`{name}` is a graph's option; write `#[dag({option})]` before `graph`"
    ))
}

pub fn tags(attr: &Attribute) -> syn::Result<Punctuated<Ident, Token![,]>> {
    let tags = attr.parse_args_with(Punctuated::parse_terminated);
    tags.map_err(|error| syn::Error::new(error.span(), "expected names, as in `#[tags(a, b)]`"))
}

pub fn name(attr: &Attribute) -> String {
    attr.path().to_token_stream().to_string().replace(' ', "")
}

pub fn is_tool(attr: &Attribute) -> bool {
    let segments = &attr.path().segments;
    segments.len() > 1 && TOOLS.iter().any(|tool| segments[0].ident == tool)
}
