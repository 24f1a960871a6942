//! The limits that are checked on the tokens, so that a huge `dag!` is refused without a parse.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;

use super::{Copies, GRAPHS, STATEMENTS, VARIANTS, tokens};
use crate::syntax::{DOT, all_tokens, braces, is_punct, is_word, text};

/// The fixed cost of a graph, in tokens.
const GRAPH_TOKENS: usize = 500;

/// The tokens of one graph or variant.
struct Declaration<'a> {
    tokens: &'a [TokenTree],
    /// The index of the word `graph` in `tokens`.
    keyword: usize,
    name: &'a Ident,
    base: Option<&'a Ident>,
}

pub fn source(source: &TokenStream, copies: &mut Copies) -> syn::Result<()> {
    let top = Vec::from_iter(source.clone());
    let all = declarations(&top);
    let variants = || all.iter().filter(|graph| graph.base.is_some());
    GRAPHS.check_each(&all, |graph| graph.name.span())?;
    VARIANTS.check_each(variants(), |graph| graph.name.span())?;
    for body in top.iter().filter_map(braces) {
        let tokens = body.stream().into_iter();
        let ends = tokens.filter(|token| is_punct(token, ';'));
        STATEMENTS.check_each(ends, |end| end.span())?;
    }
    reserved(source)?;
    if variants().next().is_none() {
        return Ok(());
    }

    // For each name: the total size of the graphs that `cfg` chooses between, and the base of the
    // first.
    let mut known = HashMap::new();
    for graph in &all {
        let base = graph.base.map(text);
        let (size, _) = known.entry(text(graph.name)).or_insert((0, base));
        *size += GRAPH_TOKENS * usize::from(graph.base.is_none());
        *size += graph.tokens.iter().map(tokens).sum::<usize>();
    }
    for variant in variants() {
        let first = variant.base.and_then(|base| known.get(&text(base)));
        let bases = std::iter::successors(first, |(_, base)| known.get(base.as_ref()?));
        // Variants may form a cycle, which the parser reports.
        for (size, _) in bases.take(variants().count()) {
            copies.add(*size, 1, variant.name.span())?;
        }
    }
    Ok(())
}

/// Refuses a name that could collide with those that groups generate.
fn reserved(source: &TokenStream) -> syn::Result<()> {
    let is_reserved =
        |token: &_| matches!(token, TokenTree::Ident(name) if text(name).contains('.'));
    let Some(name) = all_tokens(source).find(is_reserved) else {
        return Ok(());
    };
    let message = format!("`dag!` keeps names with `{DOT}` for itself; rename this");
    Err(syn::Error::new(name.span(), message))
}

/// The graphs with empty bodies, so that a refused `dag!` still declares their types.
pub fn heads(source: TokenStream) -> TokenStream {
    let source = Vec::from_iter(source);
    let mut seen = HashSet::new();
    let head = |graph: Declaration| {
        let (before, from) = graph.tokens.split_at(graph.keyword);
        let vis = before.iter().skip_while(|token| !is_word(token, "pub"));
        let end = graph.base.map_or(from.len() - 1, |_| 2).max(2);
        let head = &from[..end];
        quote!(#(#vis)* #(#head)* {})
    };
    let all = declarations(&source).into_iter();
    let all = all.filter(|graph| !graph.name.to_string().contains(DOT));
    let distinct = all.filter(|graph| seen.insert(text(graph.name)));
    distinct.take(GRAPHS.most).map(head).collect()
}

/// Finds the graphs, each ending at its body or `;`. Anything else is left to the parser.
fn declarations(source: &[TokenTree]) -> Vec<Declaration<'_>> {
    fn declaration(tokens: &[TokenTree]) -> Option<Declaration<'_>> {
        (0..tokens.len()).find_map(|keyword| match &tokens[keyword..] {
            [TokenTree::Ident(word), TokenTree::Ident(name), rest @ ..] if word == "graph" => {
                let base = match rest {
                    [equals, TokenTree::Ident(base), ..] if is_punct(equals, '=') => Some(base),
                    _ => None,
                };
                Some(Declaration {
                    tokens,
                    keyword,
                    name,
                    base,
                })
            }
            _ => None,
        })
    }
    let ends = |token: &TokenTree| is_punct(token, ';') || braces(token).is_some();
    Vec::from_iter(source.split_inclusive(ends).filter_map(declaration))
}
