//! Cuts a graph's body into statements, so that an error in one leaves the others whole.

use proc_macro2::{Punct, Spacing, TokenStream, TokenTree};

use crate::errors::Errors;

/// Each statement ends in `;`; a missing one is reported and supplied.
pub fn statements(body: TokenStream, errors: &mut Errors) -> Vec<TokenStream> {
    let tokens: Vec<TokenTree> = body.into_iter().collect();
    let mut statements = Vec::new();
    let mut start = 0;
    for (i, token) in tokens.iter().enumerate() {
        if is_punct(token, ';') {
            if i > start {
                statements.push(tokens[start..=i].iter().cloned().collect());
            }
            start = i + 1;
        } else if starts_item(&tokens[i..]) {
            let mut cut = i;
            while cut >= start + 2 && is_punct(&tokens[cut - 2], '#') {
                cut -= 2;
            }
            statements.extend(terminate(&tokens[start..cut], errors));
            start = cut;
        }
    }
    statements.extend(terminate(&tokens[start..], errors));
    statements
}

/// The statements of a branch or loop up to the end of its last node, and what follows them.
pub fn body(body: TokenStream, errors: &mut Errors) -> (Vec<TokenStream>, TokenStream) {
    let mut tokens: Vec<TokenTree> = body.into_iter().collect();
    let end = (0..tokens.len())
        .rfind(|&i| starts_node(&tokens[i..]))
        .map_or(0, |last| {
            let semicolon = tokens[last..].iter().position(|token| is_punct(token, ';'));
            semicolon.map_or(tokens.len(), |at| last + at + 1)
        });
    let rest = tokens.split_off(end).into_iter().collect();
    (statements(tokens.into_iter().collect(), errors), rest)
}

pub fn starts_node(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [TokenTree::Ident(keyword), ..] if keyword == "node") && starts_item(tokens)
}

/// Two names in a row are no expression, so `node x` starts an item wherever it stands.
fn starts_item(tokens: &[TokenTree]) -> bool {
    let [TokenTree::Ident(keyword), TokenTree::Ident(name), ..] = tokens else {
        return false;
    };
    matches!(
        &*keyword.to_string(),
        "input" | "state" | "node" | "output" | "dim" | "delay" | "group"
    ) && !matches!(&*name.to_string(), "as" | "in")
}

fn terminate(tokens: &[TokenTree], errors: &mut Errors) -> Option<TokenStream> {
    let last = tokens.last()?;
    if let [TokenTree::Ident(only)] = tokens
        && only == "pub"
    {
        errors.at(
            only.span(),
            "only the graph has a visibility; remove this `pub`",
        );
        return None;
    }
    errors.at(last.span(), "expected `;` after this");
    let mut semicolon = Punct::new(';', Spacing::Alone);
    semicolon.set_span(last.span());
    Some(tokens.iter().cloned().chain([semicolon.into()]).collect())
}

fn is_punct(token: &TokenTree, char: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == char)
}
