//! Splits a `dag!` into graphs and a body into statements, so that an error in one does not affect
//! the others.

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use syn::Error;

use super::fragments::{self, visible};
use super::tokens::{Angles, Tokens};
use crate::suggest;
use crate::syntax::{find_token, is_name, is_punct, is_word};

/// How many brackets a half-typed expression may leave open.
const MAX_UNCLOSED: usize = 16;

pub struct Statement {
    tokens: Vec<TokenTree>,
    /// Its `;`, or else its last token.
    end: Span,
    /// The error, if it has no `;`.
    pub unfinished: Option<&'static str>,
}

impl Statement {
    pub fn tokens(&self) -> Tokens<'_> {
        Tokens::new(&self.tokens, self.end)
    }

    fn unfinished(tokens: &[TokenTree]) -> Option<Self> {
        let (last, before) = tokens.split_last()?;
        let (tokens, message) = match is_punct(last, ',') && !before.is_empty() {
            true => (before, "expected `;`, found `,`"),
            false => (tokens, "expected `;` after this"),
        };
        Some(Self {
            tokens: tokens.to_vec(),
            end: last.span(),
            unfinished: Some(message),
        })
    }
}

/// The tokens of a list of graphs or items, with each `$vis` and `$item` written out.
pub fn items(tokens: TokenStream) -> Vec<TokenTree> {
    fragments::open(tokens, |inner| match inner {
        [] => true,
        [only] if fragments::inside(only).is_some() => true,
        [first, ..] if is_word(first, "pub") => true,
        [.., last] => is_punct(last, ';'),
    })
}

/// Splits `tokens` into graphs. Each ends with its body, its `without(..)` or its `;`.
pub fn graphs(tokens: &[TokenTree]) -> Vec<&[TokenTree]> {
    let mut graphs = Vec::new();
    let mut start = 0;
    let mut angles = Angles::default();
    for (i, token) in tokens.iter().enumerate() {
        let next_is = |char| tokens.get(i + 1).is_some_and(|next| is_punct(next, char));
        let is_argument = angles.are_open(token) && (next_is('>') || next_is(','));
        let ends = match visible(token.clone()) {
            TokenTree::Group(_) if next_is(';') => false,
            TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => !is_argument,
            TokenTree::Group(_) => i > 0 && is_word(&tokens[i - 1], "without"),
            other => is_punct(&other, ';'),
        };
        if ends || i + 1 == tokens.len() {
            graphs.push(&tokens[start..=i]);
            start = i + 1;
            angles = Angles::default();
        }
    }
    graphs
}

/// The statements of a graph's body.
pub fn statements(mut tokens: Vec<TokenTree>) -> Vec<Statement> {
    close(&mut tokens, starts_item, MAX_UNCLOSED);
    let mut statements = Vec::new();
    let mut start = 0;
    for (i, token) in tokens.iter().enumerate() {
        if is_punct(token, ';') {
            statements.extend((i > start).then(|| Statement {
                tokens: tokens[start..i].to_vec(),
                end: token.span(),
                unfinished: None,
            }));
            start = i + 1;
        } else if i > start && interrupts(&tokens, i) {
            let cut = start + without_prefix(&tokens[start..i]);
            statements.extend(Statement::unfinished(&tokens[start..cut]));
            start = cut;
        }
    }
    statements.extend(Statement::unfinished(&tokens[start..]));
    statements
}

/// The statements of a branch or loop up to the end of its last node, and what follows them.
pub fn body(body: TokenStream) -> (Vec<Statement>, Vec<TokenTree>) {
    let mut tokens: Vec<TokenTree> = body.into_iter().collect();
    close(&mut tokens, starts_node, MAX_UNCLOSED);
    let last_node = (0..tokens.len()).rfind(|&i| starts_node(&tokens, i));
    let end = last_node.map_or(0, |last| {
        let semicolon = tokens[last..].iter().position(|token| is_punct(token, ';'));
        semicolon.map_or(tokens.len(), |at| last + at + 1)
    });
    let rest = tokens.split_off(end);
    (statements(tokens), rest)
}

/// Whether a node starts anywhere in `tokens`. Macro arguments are arbitrary tokens, and do not
/// count.
pub fn holds_node(tokens: TokenStream) -> bool {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    (0..tokens.len()).any(|i| match &tokens[i] {
        TokenTree::Group(group) => !calls_macro(&tokens[..i]) && holds_node(group.stream()),
        _ => starts_node(&tokens, i),
    })
}

/// Whether `tokens` end in a macro's name and its `!`.
fn calls_macro(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [.., TokenTree::Ident(name), bang] if is_punct(bang, '!') && is_name(name))
}

/// The error for a word like `node` before a name, anywhere in `tokens`.
pub fn misspelt_node(tokens: TokenStream) -> Option<Error> {
    find_token(tokens, &|_, rest| match rest {
        [TokenTree::Ident(word), TokenTree::Ident(_), colon, ..]
            if word != "node" && is_punct(colon, ':') =>
        {
            let message = format!("unknown item `{word}`; did you mean `node`?");
            suggest::closest(&word.to_string(), ["node"]).map(|_| Error::new(word.span(), message))
        }
        _ => None,
    })
}

fn starts_node(tokens: &[TokenTree], at: usize) -> bool {
    is_word(&tokens[at], "node") && starts_item(tokens, at)
}

/// Whether an item starts at `at`. Two names in a row are never an expression, so `node x` always
/// starts one, except in `&'node T` and `break 'node x`.
pub fn starts_item(tokens: &[TokenTree], at: usize) -> bool {
    let [TokenTree::Ident(keyword), name, rest @ ..] = &tokens[at..] else {
        return false;
    };
    if matches!(&tokens[..at], [.., tick] if is_punct(tick, '\'')) {
        return false;
    }
    let TokenTree::Ident(name) = visible(name.clone()) else {
        return false;
    };
    match &*keyword.to_string() {
        "input" | "state" | "node" | "output" | "dim" | "delay" | "group" => {
            !matches!(&*name.to_string(), "as" | "in" | "if" | "else")
        }
        // Not `*const path::Type`.
        "const" => {
            matches!(rest, [colon, next, ..] if is_punct(colon, ':') && !is_punct(next, ':'))
        }
        _ => false,
    }
}

/// Whether an item starts in the midst of a statement. In `= input node x` only `node x` does.
fn interrupts(tokens: &[TokenTree], at: usize) -> bool {
    let previous = &tokens[at - 1];
    let is_operand = || matches!(previous, TokenTree::Punct(_)) && starts_item(tokens, at + 1);
    let is_parameter = || is_word(&tokens[at], "const") && is_punct(previous, '<');
    starts_item(tokens, at) && !is_operand() && !is_parameter()
}

/// The length of `tokens` without the trailing attributes and `pub`, which belong to the next item.
fn without_prefix(mut tokens: &[TokenTree]) -> usize {
    loop {
        tokens = match tokens {
            [before @ .., word] if is_word(word, "pub") => before,
            [before @ .., word, TokenTree::Group(_)] if is_word(word, "pub") => before,
            [before @ .., pound, TokenTree::Group(_)] if is_punct(pound, '#') => before,
            [before @ .., pound, bang, TokenTree::Group(_)]
                if is_punct(pound, '#') && is_punct(bang, '!') =>
            {
                before
            }
            _ => return tokens.len(),
        };
    }
}

/// An editor closes the bracket of a half-typed `f(&x.` only at the end of the body. This closes it
/// where the next item `starts`.
fn close(tokens: &mut Vec<TokenTree>, starts: fn(&[TokenTree], usize) -> bool, depth: usize) {
    let group = match tokens.last() {
        Some(TokenTree::Group(group)) if depth > 0 => group.clone(),
        _ => return,
    };
    let is_whole = calls_macro(&tokens[..tokens.len() - 1]) && !crate::Config::current().editor;
    if is_whole || matches!(group.delimiter(), Delimiter::Brace | Delimiter::None) {
        return;
    }
    let mut inner: Vec<TokenTree> = group.stream().into_iter().collect();
    close(&mut inner, starts, depth - 1);
    let Some(next) = (0..inner.len()).find(|&i| starts(&inner, i)) else {
        return;
    };
    let cut = without_prefix(&inner[..next]);
    let semicolon = inner[..cut].last().is_some_and(|last| is_punct(last, ';'));
    let after = inner.split_off(cut - usize::from(semicolon));
    tokens.pop();
    let mut closed = Group::new(group.delimiter(), inner.into_iter().collect());
    closed.set_span(group.span_open());
    tokens.push(closed.into());
    tokens.extend(after);
}
