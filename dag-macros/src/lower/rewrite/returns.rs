//! What `?` and `return` mean in a node.

use proc_macro2::Span;
use syn::parse_quote_spanned;

use super::{Rewriter, is_call_of};
use crate::lower::names::Entry;
use crate::model::Source;
use crate::syntax::generated;

pub const NO_ERROR_TYPE: &str =
    "`?` needs an error type; add `#[dag(error = YourError)]` to the graph";

impl Rewriter<'_> {
    /// Whether the node returns a type of this name.
    fn returns(&self, name: &str) -> bool {
        let Some(Entry::Single(Source::Value(value))) = self.own else {
            return false;
        };
        let syn::Type::Path(ty) = &self.graph.values[*value].ty.element else {
            return false;
        };
        ty.path
            .segments
            .last()
            .is_some_and(|last| last.ident == name)
    }

    pub(super) fn question_mark(&mut self, span: Span) {
        let ends_node = self.node.is_filter || self.returns("Option") || self.returns("Result");
        if self.closures == 0 && !self.fallible && !ends_node {
            self.errors.at(span, NO_ERROR_TYPE);
            self.errors.lose_api();
        }
    }

    /// `return value` ends the node with that value, and `return Err(..)` fails the run.
    pub(super) fn wrap_return(&mut self, expr: &mut syn::ExprReturn) {
        let gives = |name| {
            expr.expr
                .as_ref()
                .is_some_and(|value| is_call_of(value, name))
        };
        let (is_ok, is_error) = (gives("Ok"), gives("Err"));
        if self.closures == 0 && self.own.is_none() && !is_error {
            self.errors.at(
                expr.return_token.span,
                "a condition cannot end its node; return from a body instead",
            );
        }
        if self.closures > 0 || !self.fallible {
            return;
        }
        if !(is_ok || is_error) || self.returns("Result") {
            let span = generated(expr.return_token.span);
            let value = expr
                .expr
                .take()
                .unwrap_or_else(|| parse_quote_spanned!(span=> ()));
            expr.expr = Some(parse_quote_spanned!(span=> ::core::result::Result::Ok(#value)));
        }
    }
}
