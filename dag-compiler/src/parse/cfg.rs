//! `#[cfg]` and `#[cfg_attr]`.
//!
//! A macro cannot evaluate a predicate. So it calls itself under `cfg(p)` and `cfg(not(p))` with
//! the answer in front, as `@true(p)` or `@false(p)`, until it has every answer that it needs.
//! The questions that one parse finds follow the answers, each as `@cfg(p) @crate(path)`, so that
//! the calls in between need not parse.

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::quote;
use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Attribute, Meta, Token};

use super::predicate::check;
use crate::errors::Errors;
use crate::syntax::is_punct;

/// Each predicate is one level of macro recursion, of which rustc allows 128 by default.
const MAX_PREDICATES: usize = 100;

const DIRECTIVES: [&str; 4] = ["true", "false", "cfg", "crate"];

pub struct Cfg {
    answers: Vec<(String, bool)>,
    /// The answers as tokens, to pass on.
    prefix: TokenStream,
    /// The predicates with no answer yet, each with its key.
    questions: Vec<(String, TokenStream)>,
}

/// If an earlier call left a predicate unanswered, the pair of `dag!` calls that answers it.
pub fn ask_next(tokens: &TokenStream) -> Option<TokenStream> {
    let mut tokens = tokens.clone().into_iter();
    let directives = std::iter::from_fn(|| directive(&Vec::from_iter(tokens.by_ref().take(3))));
    let mut prefix = TokenStream::new();
    let mut directives = directives.fuse();
    let predicate = loop {
        match directives.next()? {
            (word, predicate) if word == "cfg" => break predicate,
            (word, predicate) => prefix.extend(quote!(@#word(#predicate))),
        }
    };
    let (_, runtime) = directives.next()?;
    Some(calls(&runtime, &prefix, &predicate, &tokens.collect()))
}

/// The word and the tokens of `@word(tokens)`.
fn directive(tokens: &[TokenTree]) -> Option<(Ident, TokenStream)> {
    match tokens {
        [at, TokenTree::Ident(word), TokenTree::Group(inner)]
            if is_punct(at, '@') && DIRECTIVES.iter().any(|directive| word == directive) =>
        {
            Some((word.clone(), inner.stream()))
        }
        _ => None,
    }
}

fn calls(
    runtime: &TokenStream,
    prefix: &TokenStream,
    predicate: &TokenStream,
    rest: &TokenStream,
) -> TokenStream {
    quote! {
        #[cfg(#predicate)]
        #runtime::dag! { #prefix @true(#predicate) #rest }
        #[cfg(not(#predicate))]
        #runtime::dag! { #prefix @false(#predicate) #rest }
    }
}

impl Cfg {
    /// Splits the answers from the user's source.
    pub fn strip(tokens: TokenStream) -> (Self, TokenStream) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let directives = tokens.chunks(3).map_while(directive).take(MAX_PREDICATES);
        let answer = |(truth, predicate): (Ident, _)| (key(&predicate), truth == "true");
        let answers = Vec::from_iter(directives.map(answer));
        let (prefix, source) = tokens.split_at(answers.len() * 3);
        let cfg = Self {
            answers,
            prefix: prefix.iter().cloned().collect(),
            questions: Vec::new(),
        };
        (cfg, source.iter().cloned().collect())
    }

    /// Expands and removes the `cfg` attributes, and says whether their item is enabled. A bad one
    /// is left out.
    pub fn apply(&mut self, attrs: &mut Vec<Attribute>, errors: &mut Errors) -> bool {
        let mut enabled = true;
        let mut pending: Vec<Attribute> = attrs.drain(..).rev().collect();
        while let Some(attr) = pending.pop() {
            let applied = if attr.path().is_ident("cfg") {
                let predicate = check(&attr).and_then(|()| attr.parse_args_with(only_predicate));
                predicate.map(|predicate| enabled &= self.holds(predicate))
            } else if attr.path().is_ident("cfg_attr") {
                let inner = check(&attr).and_then(|()| self.open(&attr));
                inner.map(|inner| pending.extend(inner.into_iter().rev()))
            } else {
                attrs.push(attr);
                continue;
            };
            if let Err(error) = applied {
                errors.api_error(error);
            }
        }
        enabled
    }

    /// The attributes that a `cfg_attr` stands for.
    fn open(&mut self, attr: &Attribute) -> syn::Result<Vec<Attribute>> {
        let (predicate, metas) = attr.parse_args_with(|input: ParseStream| {
            let predicate = predicate(input)?;
            if input.parse::<Option<Token![,]>>()?.is_none() {
                let message = "expected `,` and attributes, as in `#[cfg_attr(test, zeroed)]`";
                return Err(syn::Error::new(input.span(), message));
            }
            let metas = Punctuated::<Meta, Token![,]>::parse_terminated(input)?;
            Ok((predicate, metas))
        })?;
        if !self.holds(predicate) {
            return Ok(Vec::new());
        }
        let with = |meta| Attribute { meta, ..*attr };
        Ok(metas.into_iter().map(with).collect())
    }

    fn holds(&mut self, predicate: TokenStream) -> bool {
        let key = key(&predicate);
        let answer = self.answers.iter().find(|(known, _)| *known == key);
        let is_asked = self.questions.iter().any(|(asked, _)| *asked == key);
        if answer.is_none() && !is_asked && self.questions.len() <= MAX_PREDICATES {
            self.questions.push((key, predicate));
        }
        answer.is_some_and(|&(_, holds)| holds)
    }

    /// The calls that answer the open questions, if there are any.
    pub fn ask(
        self,
        runtime: &TokenStream,
        source: &TokenStream,
    ) -> syn::Result<Option<TokenStream>> {
        if let Some((_, extra)) = self.questions.get(MAX_PREDICATES - self.answers.len()) {
            let message = format!(
                "one `dag!` may use {MAX_PREDICATES} distinct `cfg` predicates; merge some, or \
                 give each graph a `dag!` of its own"
            );
            return Err(syn::Error::new_spanned(extra, message));
        }
        let mut questions = self.questions.iter().map(|(_, predicate)| predicate);
        let first = questions.next();
        let rest = quote!(#(@cfg(#questions) @crate(#runtime))* #source);
        Ok(first.map(|first| calls(runtime, &self.prefix, first, &rest)))
    }
}

/// A predicate's text, whatever spacing and invisible groups it has passed through.
fn key(predicate: &TokenStream) -> String {
    let mut key = String::new();
    let mut open = vec![(predicate.clone().into_iter(), "")];
    while let Some((tokens, close)) = open.last_mut() {
        match tokens.next() {
            Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::None => {
                open.push((group.stream().into_iter(), ""));
            }
            Some(TokenTree::Group(group)) => {
                key.push('(');
                open.push((group.stream().into_iter(), ")"));
            }
            Some(other) => key.push_str(&other.to_string()),
            None => {
                key.push_str(close);
                open.pop();
            }
        }
    }
    key
}

/// The tokens up to a comma.
fn predicate(input: ParseStream) -> syn::Result<TokenStream> {
    let mut tokens = TokenStream::new();
    while tokens.is_empty() || !(input.is_empty() || input.peek(Token![,])) {
        tokens.extend([input.parse::<TokenTree>()?]);
    }
    Ok(tokens)
}

fn only_predicate(input: ParseStream) -> syn::Result<TokenStream> {
    let predicate = predicate(input)?;
    input.parse::<Option<Token![,]>>()?;
    if !input.is_empty() {
        return Err(input.error("`cfg` takes one predicate; join several with `all` or `any`"));
    }
    Ok(predicate)
}
