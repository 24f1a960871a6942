//! The invisible groups that `macro_rules!` puts around what it passes on.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::syntax::is_arguments;

/// Unwraps the invisible groups around a single token.
pub fn visible(mut token: TokenTree) -> TokenTree {
    while let Some([only]) = inside(&token).as_deref() {
        token = only.clone();
    }
    token
}

/// What an invisible group holds.
pub fn inside(token: &TokenTree) -> Option<Vec<TokenTree>> {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
            Some(group.stream().into_iter().collect())
        }
        _ => None,
    }
}

/// In an editor, the contents of a parenthesised group: rust-analyzer wraps an `$expr` in
/// parentheses instead of an invisible group.
pub fn parenthesized(token: &TokenTree) -> Option<TokenStream> {
    match token {
        TokenTree::Group(group) if is_arguments(token) && crate::Config::current().editor => {
            Some(group.stream())
        }
        _ => None,
    }
}

/// The tokens, with each fragment that `opens` accepts replaced by what it holds.
pub fn open(tokens: TokenStream, opens: impl Fn(&[TokenTree]) -> bool) -> Vec<TokenTree> {
    let mut pending: Vec<TokenTree> = tokens.into_iter().collect();
    pending.reverse();
    let mut opened = Vec::with_capacity(pending.len());
    while let Some(token) = pending.pop() {
        match inside(&token).filter(|inner| opens(inner)) {
            Some(inner) => pending.extend(inner.into_iter().rev()),
            None => opened.push(token),
        }
    }
    opened
}
