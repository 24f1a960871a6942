//! A cursor over tokens. Unlike syn's, it can go on after an error.

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Ident};

use super::fragments::visible;
use crate::syntax::{is_punct, is_word};

#[derive(Clone, Copy)]
pub struct Tokens<'a> {
    pub rest: &'a [TokenTree],
    /// Where an error about a missing token points.
    pub end: Span,
}

impl<'a> Tokens<'a> {
    pub fn new(rest: &'a [TokenTree], end: Span) -> Self {
        Self { rest, end }
    }

    pub fn is_empty(self) -> bool {
        self.rest.is_empty()
    }

    pub fn span(self) -> Span {
        self.rest.first().map_or(self.end, TokenTree::span)
    }

    pub fn stream(self) -> TokenStream {
        self.rest.iter().cloned().collect()
    }

    /// Splits off the first `count` tokens, or all.
    pub fn take(&mut self, count: usize) -> Self {
        let (taken, rest) = self.rest.split_at(count.min(self.rest.len()));
        self.rest = rest;
        Self::new(taken, self.span())
    }

    /// Takes the first token, if `read` accepts it.
    fn next<T>(&mut self, read: impl FnOnce(&TokenTree) -> Option<T>) -> Option<T> {
        let (first, rest) = self.rest.split_first()?;
        let value = read(&visible(first.clone()))?;
        self.rest = rest;
        Some(value)
    }

    pub fn punct(&mut self, char: char) -> Option<Span> {
        self.next(|token| is_punct(token, char).then(|| token.span()))
    }

    pub fn word(&mut self, word: &str) -> Option<Span> {
        self.next(|token| is_word(token, word).then(|| token.span()))
    }

    /// A name or a keyword.
    pub fn ident(&mut self) -> Option<Ident> {
        self.next(|token| match token {
            TokenTree::Ident(ident) => Some(ident.clone()),
            _ => None,
        })
    }

    pub fn group(&mut self, delimiter: Delimiter) -> Option<Group> {
        self.next(|token| match token {
            TokenTree::Group(group) if group.delimiter() == delimiter => Some(group.clone()),
            _ => None,
        })
    }

    /// Splits off the tokens before the first `char` outside a type's `<..>`.
    pub fn until(&mut self, char: char) -> Self {
        let mut angles = Angles::default();
        let mut outside = |token: &TokenTree| !angles.are_open(token) && is_punct(token, char);
        let found = self.rest.iter().position(&mut outside);
        let unclosed = || self.rest.iter().position(|token| is_punct(token, char));
        let found = found.or_else(|| unclosed().filter(|_| angles.open > 0));
        self.take(found.unwrap_or(usize::MAX))
    }

    /// The error, if a type's `<` is left open.
    pub fn unclosed(self) -> Option<Error> {
        let mut angles = Angles::default();
        for token in self.rest {
            angles.are_open(token);
        }
        (angles.open > 0).then(|| Error::new(self.end, "expected `>`, as a `<` is still open"))
    }

    /// "expected `what`, found ..", at the next token.
    pub fn expected(self, what: &str) -> Error {
        let found = match self.rest.first().cloned().map(visible) {
            None => return Error::new(self.end, format!("expected {what}")),
            Some(TokenTree::Group(group)) => match group.delimiter() {
                Delimiter::Parenthesis => "`(`".to_owned(),
                Delimiter::Brace => "`{`".to_owned(),
                Delimiter::Bracket => "`[`".to_owned(),
                Delimiter::None => "a macro's argument".to_owned(),
            },
            Some(other) => format!("`{other}`"),
        };
        Error::new(self.span(), format!("expected {what}, found {found}"))
    }

    /// Runs a syn parser on a prefix of the tokens, and consumes that prefix.
    pub fn parse<T>(
        &mut self,
        parser: impl FnOnce(ParseStream) -> syn::Result<T>,
    ) -> syn::Result<T> {
        // In a group with the end's span, so that "unexpected end" points there.
        let mut group = Group::new(Delimiter::Parenthesis, self.stream());
        group.set_span(self.end);
        let inside = |input: ParseStream| {
            let inner;
            syn::parenthesized!(inner in input);
            Ok((parser(&inner)?, inner.parse::<TokenStream>()?))
        };
        let group = TokenTree::from(group).into();
        let (value, left) = inside.parse2(group).map_err(reword)?;
        self.take(self.rest.len().saturating_sub(left.into_iter().count()));
        Ok(value)
    }

    /// Like [`Self::parse`], but a leftover token is an error that says `next` was expected.
    pub fn parse_all<T>(
        mut self,
        next: &str,
        parser: impl FnOnce(ParseStream) -> syn::Result<T>,
    ) -> syn::Result<T> {
        let value = self.parse(parser)?;
        match self.is_empty() {
            true => Ok(value),
            false => Err(self.expected(next)),
        }
    }
}

/// Counts the `<` that are open.
#[derive(Default)]
pub struct Angles {
    open: usize,
    after_minus: bool,
}

impl Angles {
    /// Advances over `token`, and returns whether any `<` is then open.
    pub fn are_open(&mut self, token: &TokenTree) -> bool {
        if is_punct(token, '<') {
            self.open += 1;
        } else if is_punct(token, '>') && !self.after_minus {
            self.open = self.open.saturating_sub(1);
        }
        self.after_minus = is_punct(token, '-');
        self.open > 0
    }
}

/// Rewords syn's misleading errors: the input has not really ended, and "a type" is clearer than a
/// list of first tokens.
fn reword(error: Error) -> Error {
    let text = error.to_string();
    let short = text.trim_start_matches("unexpected end of input, ");
    let message = match short {
        _ if short.starts_with("expected one of: `for`") => "expected a type",
        "expected identifier or integer" => "expected a port, a field or a method after `.`",
        _ if short.len() < text.len() => short,
        _ => return error,
    };
    Error::new(error.span(), message)
}
