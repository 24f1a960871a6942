//! The invisible groups that `macro_rules!` puts round what it passes on.

use proc_macro2::{Delimiter, Punct, Spacing, TokenStream, TokenTree};

use crate::editor;
use crate::syntax::{is_arguments, is_punct, is_word, regroup};

/// A lone token, out of any invisible groups.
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

/// What the parentheses hold that rust-analyzer puts round an `$expr` instead.
pub fn parenthesized(token: &TokenTree) -> Option<TokenStream> {
    match token {
        TokenTree::Group(group) if is_arguments(token) && editor::is_running() => {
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

/// The tokens with each `$stmt` that is a `let` written out, as syn would take it for an expression.
/// `None` if there is none.
pub fn open_lets(tokens: &TokenStream) -> Option<TokenStream> {
    let (mut opened, mut changed) = (Vec::new(), false);
    let mut tokens = tokens.clone().into_iter().peekable();
    while let Some(token) = tokens.next() {
        let TokenTree::Group(group) = &token else {
            opened.push(token);
            continue;
        };
        let inner = open_lets(&group.stream());
        let is_let = inside(&token)
            .is_some_and(|inner| inner.first().is_some_and(|first| is_word(first, "let")));
        changed |= is_let || inner.is_some();
        if is_let {
            opened.extend(inner.unwrap_or_else(|| group.stream()));
            let mut ends = opened.last().into_iter().chain(tokens.peek());
            if !ends.any(|end| is_punct(end, ';')) {
                opened.push(Punct::new(';', Spacing::Alone).into());
            }
        } else {
            opened.push(inner.map_or(token.clone(), |inner| regroup(group, inner)));
        }
    }
    changed.then(|| opened.into_iter().collect())
}
