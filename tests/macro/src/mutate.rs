//! Changes to tokens that keep the brackets whole, and often the syntax too.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

use crate::choices::Choices;

/// The language's words and phrases, one a line.
const DICTIONARY: &str = include_str!("../dictionary.txt");

/// Makes one change, at any depth. Statements may come from `donor`.
pub fn mutate(source: TokenStream, donor: &TokenStream, choices: &mut Choices) -> TokenStream {
    let own = lists(&source);
    let donor = lists(donor);
    let all: Vec<&TokenTree> = own.iter().flatten().collect();
    if all.is_empty() {
        return word(choices).into_iter().collect();
    }
    let mut left = Some(choices.below(all.len()));
    edit(source, &mut left, &mut |tokens, at| {
        let around = statement(tokens, at);
        let (range, new) = match choices.below(10) {
            0..=2 => {
                let is_name = |token: &&TokenTree| matches!(token, TokenTree::Ident(_));
                let alike = all
                    .iter()
                    .filter(|token| is_name(token) == is_name(&&tokens[at]));
                (
                    at..at + 1,
                    vec![(**choices.pick(&Vec::from_iter(alike))).clone()],
                )
            }
            3 => (at..at + 1, word(choices)),
            4 => (at..at, word(choices)),
            5 => (around.start..around.start, word(choices)),
            6 if choices.one_in(2) => (around, Vec::new()),
            6 => (at..around.end.min(at + 1 + choices.below(3)), Vec::new()),
            7 => {
                // `None` is how `macro_rules!` passes a `$t:ty` or an `$e:expr`.
                let brackets = [Delimiter::None, Delimiter::Parenthesis, Delimiter::Brace];
                let range = at..around.end.min(at + 1 + choices.below(3));
                let inner = tokens[range.clone()].iter().cloned().collect();
                let brackets = *choices.pick(&brackets[usize::from(!is_fragment(&inner))..]);
                (range, vec![Group::new(brackets, inner).into()])
            }
            kind => {
                let list = choices.pick(if kind == 8 { &own } else { &donor });
                let taken = statement(list, choices.below(list.len()));
                (around.start..around.start, list[taken].to_vec())
            }
        };
        tokens.splice(range, new);
    })
}

fn is_fragment(tokens: &TokenStream) -> bool {
    syn::parse2::<syn::Expr>(tokens.clone()).is_ok()
        || syn::parse2::<syn::Type>(tokens.clone()).is_ok()
}

fn word(choices: &mut Choices) -> Vec<TokenTree> {
    let words = Vec::from_iter(DICTIONARY.lines());
    Vec::from_iter(choices.pick(&words).parse::<TokenStream>().unwrap())
}

/// The tokens at the top, and those in each pair of brackets.
fn lists(tokens: &TokenStream) -> Vec<Vec<TokenTree>> {
    let own = Vec::from_iter(tokens.clone());
    let inner = own.iter().flat_map(|token| match token {
        TokenTree::Group(group) => lists(&group.stream()),
        _ => Vec::new(),
    });
    [own.clone()].into_iter().chain(inner).collect()
}

/// The statement that holds the token `at`, with its `;`.
fn statement(tokens: &[TokenTree], at: usize) -> std::ops::Range<usize> {
    let is_end = |token: &TokenTree| matches!(token, TokenTree::Punct(end) if end.as_char() == ';');
    let start = tokens[..at]
        .iter()
        .rposition(is_end)
        .map_or(0, |end| end + 1);
    let length = tokens[at..].iter().position(is_end);
    start..length.map_or(tokens.len(), |length| at + length + 1)
}

/// Calls `change` on the list that holds the token after `left` others, and that token's index.
fn edit(
    tokens: TokenStream,
    left: &mut Option<usize>,
    change: &mut impl FnMut(&mut Vec<TokenTree>, usize),
) -> TokenStream {
    let mut tokens = Vec::from_iter(tokens);
    for at in 0..tokens.len() {
        let Some(count) = *left else { break };
        *left = count.checked_sub(1);
        if count == 0 {
            change(&mut tokens, at);
        } else if let TokenTree::Group(group) = &tokens[at] {
            tokens[at] = Group::new(group.delimiter(), edit(group.stream(), left, change)).into();
        }
    }
    tokens.into_iter().collect()
}
