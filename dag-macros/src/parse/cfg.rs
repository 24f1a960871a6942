//! `#[cfg]` and `#[cfg_attr]`.
//!
//! A macro cannot evaluate a predicate. So it calls itself under `cfg(p)` and `cfg(not(p))` with
//! the answer in front, as `@true(p)` or `@false(p)`, until it has every answer that it needs.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Attribute, Meta, Token};

/// Each predicate is one level of macro recursion, of which rustc allows 128 by default.
const MAX_PREDICATES: usize = 100;

pub struct Cfg {
    answers: Vec<(String, bool)>,
    /// The answers as tokens, to pass on.
    prefix: TokenStream,
    question: Option<TokenStream>,
}

impl Cfg {
    /// Splits the answers from the user's source.
    pub fn strip(tokens: TokenStream) -> (Self, TokenStream) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let answer = |triple: &[TokenTree]| match triple {
            [
                TokenTree::Punct(at),
                TokenTree::Ident(truth),
                TokenTree::Group(predicate),
            ] if at.as_char() == '@' => Some((key(&predicate.stream()), truth == "true")),
            _ => None,
        };
        let answers: Vec<_> = tokens.chunks(3).map_while(answer).collect();
        let (prefix, source) = tokens.split_at(answers.len() * 3);
        let cfg = Self {
            answers,
            prefix: prefix.iter().cloned().collect(),
            question: None,
        };
        (cfg, source.iter().cloned().collect())
    }

    /// Expands and removes the `cfg` attributes, and says whether their item is enabled.
    pub fn apply(&mut self, attrs: &mut Vec<Attribute>) -> syn::Result<bool> {
        let mut enabled = true;
        let mut pending: Vec<Attribute> = attrs.drain(..).rev().collect();
        while let Some(attr) = pending.pop() {
            if attr.path().is_ident("cfg") {
                enabled &= self.holds(attr.parse_args_with(only_predicate)?);
            } else if attr.path().is_ident("cfg_attr") {
                let (predicate, metas) = attr.parse_args_with(|input: ParseStream| {
                    let metas = Punctuated::<Meta, Token![,]>::parse_terminated;
                    Ok((predicate(input)?, metas(input)?))
                })?;
                if self.holds(predicate) {
                    let with = |meta| Attribute {
                        meta,
                        ..attr.clone()
                    };
                    pending.extend(metas.into_iter().rev().map(with));
                }
            } else {
                attrs.push(attr);
            }
        }
        Ok(enabled)
    }

    fn holds(&mut self, predicate: TokenStream) -> bool {
        let key = key(&predicate);
        let answer = self.answers.iter().find(|(known, _)| *known == key);
        if answer.is_none() {
            self.question.get_or_insert(predicate);
        }
        answer.is_some_and(|&(_, holds)| holds)
    }

    /// The calls that answer the first open question, if there is one.
    pub fn ask(
        self,
        runtime: &TokenStream,
        source: &TokenStream,
    ) -> syn::Result<Option<TokenStream>> {
        let (Some(predicate), prefix) = (self.question, self.prefix) else {
            return Ok(None);
        };
        if self.answers.len() >= MAX_PREDICATES {
            let message = format!(
                "one `dag!` may use {MAX_PREDICATES} distinct `cfg` predicates; merge some, or \
                 give each graph a `dag!` of its own"
            );
            return Err(syn::Error::new_spanned(predicate, message));
        }
        Ok(Some(quote! {
            #[cfg(#predicate)]
            #runtime::dag! { #prefix @true(#predicate) #source }
            #[cfg(not(#predicate))]
            #runtime::dag! { #prefix @false(#predicate) #source }
        }))
    }
}

/// A predicate's text, whatever spacing and invisible groups it has passed through.
fn key(predicate: &TokenStream) -> String {
    let token = |token: TokenTree| match token {
        TokenTree::Group(group) if group.delimiter() == proc_macro2::Delimiter::None => {
            key(&group.stream())
        }
        TokenTree::Group(group) => format!("({})", key(&group.stream())),
        other => other.to_string(),
    };
    predicate.clone().into_iter().map(token).collect()
}

/// The tokens up to a comma, which is consumed.
fn predicate(input: ParseStream) -> syn::Result<TokenStream> {
    let mut tokens = TokenStream::new();
    while tokens.is_empty() || !(input.is_empty() || input.peek(Token![,])) {
        tokens.extend([input.parse::<TokenTree>()?]);
    }
    input.parse::<Option<Token![,]>>()?;
    Ok(tokens)
}

fn only_predicate(input: ParseStream) -> syn::Result<TokenStream> {
    let predicate = predicate(input)?;
    if !input.is_empty() {
        return Err(input.error("`cfg` takes one predicate; join several with `all` or `any`"));
    }
    Ok(predicate)
}
