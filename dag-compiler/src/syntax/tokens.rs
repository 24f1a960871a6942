//! Helpers for identifiers, spans and token trees.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;

use super::Dim;

/// A name as the plan and errors spell it: `r#type` and `type` are the same.
pub fn text(name: &Ident) -> String {
    // Every stage calls this for every name, and in an unoptimised build a search is slow.
    let text = name.to_string();
    match text.as_bytes() {
        [b'r', b'#', ..] => text[2..].replace(DOT, "."),
        short if short.len() < DOT.len() => text,
        _ => text.replace(DOT, "."),
    }
}

/// Stands for the dot in the name of what a group declares, as in `dense.price`.
pub const DOT: &str = "__dot__";

/// The identifier whose [`text`] is `path`.
pub fn dotted(path: &str, span: Span) -> Ident {
    Ident::new(&path.replace('.', DOT), span)
}

/// By convention such a name is a type, a variant or a constant, and not a variable.
pub fn is_capitalized(name: &Ident) -> bool {
    text(name).starts_with(char::is_uppercase)
}

pub fn with_span(name: &Ident, span: Span) -> Ident {
    let mut name = name.clone();
    name.set_span(span);
    name
}

/// A span that diagnostics show at the user's token, and that lints treat as generated code.
pub fn generated(at: Span) -> Span {
    Span::call_site().located_at(at)
}

/// A group with the delimiter and span of `group`, holding `tokens`.
pub fn regroup(group: &Group, tokens: TokenStream) -> TokenTree {
    let mut other = Group::new(group.delimiter(), tokens);
    other.set_span(group.span());
    other.into()
}

/// Whether the token is a parenthesised group, such as a call's arguments.
pub fn is_arguments(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(list) if list.delimiter() == Delimiter::Parenthesis)
}

/// The group, if it is in braces.
pub fn braces(token: &TokenTree) -> Option<&Group> {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group),
        _ => None,
    }
}

/// Whether `word` is an identifier, and not a keyword.
pub fn is_name(word: &Ident) -> bool {
    syn::parse2::<Ident>(TokenTree::from(word.clone()).into()).is_ok()
}

pub fn is_punct(token: &TokenTree, char: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == char)
}

pub fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

/// Every token at any depth, groups included, but not in source order. It does not recurse, so it
/// is safe before the depth check.
pub fn all_tokens(syntax: impl ToTokens) -> impl Iterator<Item = TokenTree> {
    let mut current = syntax.into_token_stream().into_iter();
    let mut pending: Vec<TokenStream> = Vec::new();
    std::iter::from_fn(move || {
        loop {
            let Some(token) = current.next() else {
                current = pending.pop()?.into_iter();
                continue;
            };
            if let TokenTree::Group(group) = &token {
                pending.push(group.stream());
            }
            return Some(token);
        }
    })
}

/// The first result of `find`, in source order and at any depth. For each token but a group,
/// `find` gets the siblings before it, and the siblings from it on.
pub fn find_token<T>(
    tokens: TokenStream,
    find: &impl Fn(&[TokenTree], &[TokenTree]) -> Option<T>,
) -> Option<T> {
    let tokens = Vec::from_iter(tokens);
    (0..tokens.len()).find_map(|i| match &tokens[i] {
        TokenTree::Group(group) => find_token(group.stream(), find),
        _ => find(&tokens[..i], &tokens[i..]),
    })
}

/// The first dim that `tokens` name.
pub fn find_dim(tokens: TokenStream, dims: &[Dim]) -> Option<Ident> {
    if dims.is_empty() {
        return None;
    }
    find_token(tokens, &|before, rest| match (before, rest) {
        ([.., colon], _) if is_punct(colon, ':') => None,
        (_, [_, colon, ..]) if is_punct(colon, ':') => None,
        (_, [TokenTree::Ident(name), ..]) => {
            let is_dim = dims.iter().any(|dim| text(&dim.name) == text(name));
            is_dim.then(|| name.clone())
        }
        _ => None,
    })
}
