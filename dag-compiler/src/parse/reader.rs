//! Names, types and expressions, each with a placeholder if it has an error.

use proc_macro2::{Span, TokenStream};
use quote::format_ident;
use syn::parse::Parse;
use syn::{Attribute, Error, Expr, Ident, Type};

use super::attrs;
use super::cfg::Cfg;
use super::tokens::Tokens;
use crate::errors::Errors;
use crate::limits::Copies;
use crate::syntax::{Node, generated, is_name};

/// The parser's state for one graph.
pub struct Reader<'a> {
    cfg: &'a mut Cfg,
    pub copies: &'a mut Copies,
    pub errors: Errors,
    pub on_cuda: bool,
    /// Whether some statement of this `dag!` is nested past the limit.
    pub is_deep: bool,
    pub disabled: Vec<Ident>,
    pub disabled_tags: Vec<Ident>,
    /// Placeholders for the extra names in a statement that may declare only one.
    pub placeholders: Vec<Node>,
    pub pipelines: TokenStream,
}

impl<'a> Reader<'a> {
    pub fn new(cfg: &'a mut Cfg, copies: &'a mut Copies, errors: Errors, is_deep: bool) -> Self {
        Self {
            cfg,
            copies,
            errors,
            on_cuda: false,
            is_deep,
            disabled: Vec::new(),
            disabled_tags: Vec::new(),
            placeholders: Vec::new(),
            pipelines: TokenStream::new(),
        }
    }

    /// Applies `cfg` and `cfg_attr`, and says whether their item is enabled.
    pub fn configure(&mut self, attrs: &mut Vec<Attribute>) -> bool {
        let enabled = self.cfg.apply(attrs, &mut self.errors);
        if !enabled {
            let tags = attrs.iter().filter(|attr| attr.path().is_ident("tags"));
            let tags = tags.flat_map(attrs::tags).flatten();
            self.disabled_tags.extend(tags);
        }
        enabled
    }

    /// The name that an item declares. `example` shows such an item.
    pub fn name(&mut self, tokens: &mut Tokens, example: &str) -> Option<Ident> {
        if let Some(span) = tokens.word("mut") {
            let message = "a state is always mutable, and nothing else is; remove this `mut`";
            self.errors.at(span, message);
        }
        name(tokens, example, &mut self.errors)
    }

    /// A unique name for an item that lacks one. Its error must have been reported.
    pub fn unnamed(&self, at: Span) -> Ident {
        format_ident!("__unnamed{}", self.errors.count(), span = generated(at))
    }

    /// The `:` before a type. Other punctuation in its place is skipped.
    pub fn colon(&mut self, tokens: &mut Tokens) {
        if tokens.punct(':').is_none() {
            self.errors.push(tokens.expected("`:` before the type"));
            while tokens.punct('-').or_else(|| tokens.punct('>')).is_some() {}
        }
    }

    /// The type that `tokens` start with. On an error it consumes them all.
    pub fn ty(&mut self, tokens: &mut Tokens) -> Type {
        let ty = tokens.parse(Type::parse).and_then(|ty| match ty {
            Type::Infer(_) | Type::ImplTrait(_) => {
                let message = "a graph's types are not inferred; write this one out";
                Err(Error::new_spanned(ty, message))
            }
            ty => Ok(ty),
        });
        ty.unwrap_or_else(|error| {
            let error = tokens.take(usize::MAX).unclosed().unwrap_or(error);
            self.errors.recover_type(error)
        })
    }

    /// Reports that an expression is missing, and returns a placeholder for it.
    pub fn missing_expr(&mut self, at: Span, message: String) -> Expr {
        let error = Error::new(at, message);
        self.errors.recover_expr(TokenStream::new(), error)
    }

    /// All of `tokens` as an expression.
    pub fn expr(&mut self, tokens: Tokens) -> Expr {
        let expr = tokens.parse_all("`;` or an operator", Expr::parse);
        expr.unwrap_or_else(|error| self.errors.recover_expr(tokens.stream(), error))
    }
}

/// Parses a name. A keyword is reported, and accepted as a raw identifier.
pub fn name(tokens: &mut Tokens, example: &str, errors: &mut Errors) -> Option<Ident> {
    let span = tokens.span();
    let name = tokens.ident();
    let Some(name) = name.filter(|name| name != "_") else {
        errors.at(span, format!("expected a name, as in `{example}`"));
        return None;
    };
    if is_name(&name) {
        return Some(name);
    }
    let word = name.to_string();
    if matches!(&*word, "self" | "Self" | "super" | "crate") {
        errors.at(span, format!("`{word}` is a keyword; choose another name"));
        return None;
    }
    errors.at(span, format!("`{word}` is a keyword; write `r#{word}`"));
    Some(Ident::new_raw(&word, span))
}
