//! Keeps a `macro_rules!` fragment together.
//!
//! rustc ignores the invisible group around a fragment once that has passed through a procedural
//! macro, so `$n * 2` would give 3 for `1 + 1`. Here such a group becomes a visible one.

use proc_macro2::{Delimiter, Group, Punct, Spacing, TokenStream, TokenTree};
use syn::Expr;

use super::fragments::{inside, visible};
use super::tokens::Angles;
use crate::syntax::{generated, is_punct, is_word, regroup, ungrouped};

/// Adds the brackets that make syn and rustc parse each fragment as its macro did. The tokens must
/// have passed the depth check.
pub fn keep(tokens: TokenStream) -> TokenStream {
    changed(&tokens).unwrap_or(tokens)
}

fn changed(tokens: &TokenStream) -> Option<TokenStream> {
    let tokens = Vec::from_iter(tokens.clone());
    let mut all = Vec::new();
    let mut is_changed = false;
    let mut angles = Angles::default();
    for (i, token) in tokens.iter().enumerate() {
        let in_angles = angles.are_open(token);
        let TokenTree::Group(group) = token else {
            all.push(token.clone());
            continue;
        };
        let before = &tokens[..i];
        let after = &tokens[i + 1..];
        let inner = changed(&group.stream());
        let fragment = inside(token).unwrap_or_default();
        let is_let = fragment.first().is_some_and(|first| is_word(first, "let"));
        let brackets = brackets(&fragment, before, after, in_angles);
        if !is_let && brackets.is_none() && inner.is_none() {
            all.push(token.clone());
            continue;
        }
        is_changed = true;
        let inner = inner.unwrap_or_else(|| group.stream());
        if is_let {
            // syn would take this `$stmt` for an expression.
            all.extend(inner);
            let mut ends = all.last().into_iter().chain(after.first());
            if !ends.any(|end| is_punct(end, ';')) {
                all.push(Punct::new(';', Spacing::Alone).into());
            }
        } else if let Some(brackets) = brackets {
            let mut kept = Group::new(brackets, inner);
            kept.set_span(generated(group.span()));
            all.push(kept.into());
        } else {
            all.push(regroup(group, inner));
        }
    }
    is_changed.then(|| all.into_iter().collect())
}

/// The brackets that `fragment` needs between `before` and `after`. Its kind is unknown, so the
/// result is valid for an expression, a pattern and a type alike.
fn brackets(
    fragment: &[TokenTree],
    before: &[TokenTree],
    after: &[TokenTree],
    in_angles: bool,
) -> Option<Delimiter> {
    let parentheses = |needed: bool| needed.then_some(Delimiter::Parenthesis);
    let previous = before.last();
    let next = after.first();
    if fragment.is_empty() {
        return None;
    }
    if previous.is_some_and(|word| is_word(word, "as")) {
        return parentheses(is_one_of(next, "<"));
    }
    if has_bounds(fragment) {
        return parentheses(ends_in_pointer(before));
    }
    let is_argument = in_angles && is_one_of(previous, "<,") && is_one_of(next, ">,");
    let is_operand = ends_in_operator(before) || starts_with_operator(after);
    if !is_argument && !is_operand {
        return None;
    }
    let expr = syn::parse2(fragment.iter().cloned().collect()).ok()?;
    match ungrouped(&expr) {
        // It may be a const argument, or just follow a comparison. Braces serve both.
        Expr::Binary(_) | Expr::Cast(_) if is_argument => Some(Delimiter::Brace),
        // In a slice pattern, `(..)` would not be a rest pattern.
        Expr::Range(range) if range.start.is_none() && range.end.is_none() => None,
        Expr::Assign(_)
        | Expr::Binary(_)
        | Expr::Break(_)
        | Expr::Cast(_)
        | Expr::Closure(_)
        | Expr::Range(_)
        | Expr::Return(_) => parentheses(is_operand),
        Expr::RawAddr(_) | Expr::Reference(_) | Expr::Unary(_) => {
            parentheses(starts_with_postfix(after))
        }
        _ => None,
    }
}

fn is_one_of(token: Option<&TokenTree>, chars: &str) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if chars.contains(punct.as_char()))
}

/// Whether it is a type such as `dyn A + B`.
fn has_bounds(fragment: &[TokenTree]) -> bool {
    match fragment {
        [only] => inside(only).is_some_and(|inner| has_bounds(&inner)),
        [first, rest @ ..] => {
            (is_word(first, "dyn") || is_word(first, "impl"))
                && rest.iter().any(|token| is_punct(token, '+'))
        }
        [] => false,
    }
}

/// `&`, `&mut`, `&'a`, `*const` and the like.
fn ends_in_pointer(tokens: &[TokenTree]) -> bool {
    match tokens {
        [.., last] if is_punct(last, '&') || is_word(last, "mut") || is_word(last, "const") => true,
        [.., and, lifetime] if is_punct(and, '&') => inside(lifetime).is_some(),
        [.., tick, _] => is_punct(tick, '\''),
        _ => false,
    }
}

/// `=` and `=>` bind more loosely than anything after them, so they do not count.
fn ends_in_operator(tokens: &[TokenTree]) -> bool {
    let mut back = tokens.iter().rev();
    match (back.next(), back.next()) {
        (Some(last), first) if is_punct(last, '=') => {
            is_one_of(first, "=!<>.")
                && matches!(first, Some(TokenTree::Punct(first)) if first.spacing() == Spacing::Joint)
        }
        (Some(last), first) if is_punct(last, '>') => !is_one_of(first, "="),
        (Some(last), _) if is_word(last, "mut") || is_word(last, "const") => true,
        (last, _) => is_one_of(last, "+-*/%^&|<!.@"),
    }
}

fn starts_with_operator(tokens: &[TokenTree]) -> bool {
    match tokens {
        [first, second, ..] if is_punct(first, '=') => is_punct(second, '='),
        [first, ..] if is_word(first, "as") => true,
        _ => is_one_of(tokens.first(), "+-*/%^&|<>!.") || starts_with_postfix(tokens),
    }
}

/// A field, a call, an index or a `?`.
fn starts_with_postfix(tokens: &[TokenTree]) -> bool {
    match tokens.first().cloned().map(visible) {
        Some(TokenTree::Group(group)) => {
            !matches!(group.delimiter(), Delimiter::Brace | Delimiter::None)
        }
        Some(dot) if is_punct(&dot, '.') => !is_one_of(tokens.get(1), "."),
        other => is_one_of(other.as_ref(), "?"),
    }
}
