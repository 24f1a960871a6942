//! The collector that every stage reports to, so that independent mistakes come in one build.

use std::fmt::Display;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Expr, Type};

use crate::recovery;

#[derive(Default)]
pub struct Errors {
    all: Vec<syn::Error>,
    /// Misplaced Rust items. They are emitted outside the graph, as other code may name them.
    moved: TokenStream,
    api_is_lost: bool,
}

impl Errors {
    pub fn at(&mut self, span: Span, message: impl Display) {
        self.all.push(syn::Error::new(span, message));
    }

    pub fn on(&mut self, tokens: impl ToTokens, message: impl Display) {
        self.all.push(syn::Error::new_spanned(tokens, message));
    }

    pub fn push(&mut self, error: syn::Error) {
        self.all.push(error);
    }

    /// Reports an error that also [loses the API](Self::lose_api).
    pub fn api_error(&mut self, error: syn::Error) {
        self.push(error);
        self.lose_api();
    }

    pub fn api_error_at(&mut self, span: Span, message: impl Display) {
        self.api_error(syn::Error::new(span, message));
    }

    /// Reports the error, and returns a placeholder for the type that has it.
    pub fn recover_type(&mut self, error: syn::Error) -> Type {
        self.push(error.clone());
        recovery::ty(&error)
    }

    /// Reports the error, and returns a placeholder for the expression `source`.
    pub fn recover_expr(&mut self, source: impl ToTokens, error: syn::Error) -> Expr {
        self.push(error.clone());
        recovery::expr(source, &error)
    }

    /// Reports an `Err`, and turns it into `None`.
    pub fn keep<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.all.push(error)).ok()
    }

    pub fn extend(&mut self, errors: impl IntoIterator<Item = syn::Error>) {
        self.all.extend(errors);
    }

    pub fn append(&mut self, other: Self) {
        self.all.extend(other.all);
        self.moved.extend(other.moved);
        self.api_is_lost |= other.api_is_lost;
    }

    /// Emits `items` beside the errors.
    pub fn move_out(&mut self, items: TokenStream) {
        self.moved.extend(items);
    }

    /// Notes that, after an error, the graph's API (functions, arguments, outputs) is unknown.
    pub fn lose_api(&mut self) {
        self.api_is_lost = true;
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// The first error reported since [`Self::count`] returned `count`.
    pub fn since(&self, count: usize) -> Option<&syn::Error> {
        self.all.get(count)
    }

    /// The first error, if the API is lost.
    pub fn lost_api(&self) -> Option<&syn::Error> {
        self.all.first().filter(|_| self.api_is_lost)
    }

    pub fn into_tokens(self) -> TokenStream {
        let moved = self.moved;
        if crate::Config::current().editor {
            let errors = self.all.iter().map(syn::Error::to_compile_error);
            return quote!(#(#errors)* #moved);
        }
        let errors = self.all.iter().map(recovery::report);
        // A `compile_error!` at module level would suppress rustc's errors about unknown names.
        quote!(#(const _: () = #errors;)* #moved)
    }
}

/// Names as prose: "`a`, `b` and `c`".
pub fn list(names: impl IntoIterator<Item = impl Display>) -> String {
    let mut names: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    match names.pop() {
        Some(last) if !names.is_empty() => format!("{} and {last}", names.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// Like [`list`], but shortened to the first few names.
pub fn some(names: impl ExactSizeIterator<Item = impl Display>) -> String {
    const LISTED: usize = 8;
    match names.len() {
        0 => "none".to_owned(),
        1..=LISTED => list(names),
        count => {
            let first = Vec::from_iter(names.take(LISTED).map(|name| format!("`{name}`")));
            format!("{} and {} more", first.join(", "), count - LISTED)
        }
    }
}
