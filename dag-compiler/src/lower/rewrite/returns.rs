//! What `.await`, `?` and `return` mean in a node.

use std::mem;

use proc_macro2::Span;
use quote::quote_spanned;
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{Expr, ExprReturn, ExprTry, Ident, Type};

use super::store::{self, Fill};
use super::{Access, Rewriter};
use crate::lower::macros::may_hide;
use crate::lower::names::Entry;
use crate::lower::{last, spelling};
use crate::model::{Kind, Source};
use crate::syntax::{generated, ungroup};

pub const NOT_ASYNC: &str = "`.await` needs an async graph; declare this one as `async graph`";
pub const NO_ERROR_TYPE: &str =
    "`?` needs an error type; add `#[dag(error = YourError)]` to the graph";

impl<'a> Rewriter<'a> {
    /// The type that the node returns, if that may be an `Option` or a `Result`.
    fn returned_enum(&self) -> Option<&'a Type> {
        let Some(Entry::Single(Source::Value(value))) = self.own else {
            return None;
        };
        let ty = &self.graph.values[*value].ty.element;
        Some(ty)
            .filter(|ty| self.fill.is_none() && !self.node.is_filter && spelling::may_be_enum(ty))
    }

    /// Notes a macro that may expand to a `return`, which nothing here can rewrite.
    pub fn note_macro(&mut self, call: &syn::Macro) {
        let is_ambiguous = self.closures == 0 && self.fallible && self.returned_enum().is_some();
        if is_ambiguous && may_hide(call, "return") {
            self.hidden_return.get_or_insert(call.path.span());
        }
    }

    /// An `.await` at `span`. One in a macro's arguments is left for rustc to check.
    pub(super) fn await_point(&mut self, span: Span) {
        match (self.closures, self.graph.is_async) {
            (0, true) => self.awaits = true,
            (0, false) if !self.in_macro => self.errors.api_error_at(span, NOT_ASYNC),
            _ => {}
        }
    }

    /// `?` on an `Option` ends a filter, or a node of that type. On a `Result` it fails the run;
    /// or, if the graph has no error type, ends a node of that type.
    pub(super) fn question_mark(&mut self, tried: &mut ExprTry) -> Option<Expr> {
        self.place(&mut tried.expr, Access::Read, true);
        if self.closures > 0 {
            return None;
        }
        let at = tried.question_token.span;
        let returned = self.returned_enum();
        let is_named = |names| returned.is_some_and(|ty| spelling::is_named(ty, names));
        let may_end = self.node.is_filter || returned.is_some();
        let is_op = self.graph.options.on_cuda();
        let ends = !self.fallible && (self.node.is_filter || is_named("Option Result"));
        if !may_end || is_op || matches!(self.node.kind, Kind::Child { .. }) {
            if !self.fallible && !ends {
                self.errors.api_error_at(at, NO_ERROR_TYPE);
            }
            return None;
        }
        let span = generated(at);
        let operand = &tried.expr;
        let value = Ident::new("__value", Span::mixed_site().located_at(at));
        let end = match returned {
            Some(ty) => quote_spanned!(span=> __rt::exit::EndsNode::<#ty>::end(#value)),
            None => quote_spanned!(span=> __rt::exit::EndsFilter::end(#value)),
        };
        let Some(error) = &self.graph.options.error else {
            let tried = quote_spanned! {span=>
                (match __rt::exit::Try::branch(#operand) {
                    __rt::Ok(#value) => #value,
                    __rt::Err(#value) => return #end,
                })
            };
            return (!is_named("Option Result")).then_some(Expr::Verbatim(tried));
        };
        *tried.expr = Expr::Verbatim(quote_spanned! {span=>
            (match __rt::exit::Question(#operand).split::<#error>() {
                __rt::Ok(#value) => #value,
                __rt::Err(#value) => return __rt::Ok(#end),
            })
        });
        None
    }

    /// `return value` and `return Ok(value)` end the node with that value, and `return Err(..)`
    /// fails the run. If the node's own type is a `Result`, either is its value.
    pub(super) fn exit(&mut self, exit: &mut ExprReturn) -> Option<Expr> {
        let span = generated(exit.return_token.span);
        exit.expr.iter_mut().for_each(|value| ungroup(value));
        let variant = exit.expr.as_deref().and_then(variant);
        if self.closures == 0 && self.own.is_none() && variant != Some(Variant::Err) {
            let message = "a condition cannot end its node; return from a body instead";
            self.errors.at(exit.return_token.span, message);
        }
        let unit = || syn::parse_quote_spanned!(span=> ());
        let mut value = *exit.expr.take().unwrap_or_else(unit);
        let mut variant = variant.filter(|_| self.fallible);
        let fills = self.fill.is_some() && matches!(self.own, Some(Entry::Single(_)));
        if fills && self.closures == 0 && variant != Some(Variant::Err) {
            if let (Some(_), Expr::Call(ok)) = (variant.take(), &mut value) {
                value = mem::replace(&mut ok.args[0], Expr::PLACEHOLDER);
            }
            let outer = self.fill.replace(Fill::Strict);
            let waiting = self.waiting;
            last::mark(&mut value);
            self.visit_expr_mut(&mut value);
            self.fill = outer;
            if self.waiting > waiting {
                let label = store::label();
                let exit = quote_spanned!(span=> { #value; break #label });
                return Some(Expr::Verbatim(exit));
            }
        } else {
            self.visit_expr_mut(&mut value);
        }
        let wraps = self.closures == 0 && self.fallible;
        let value = match (wraps, variant, self.returned_enum()) {
            (false, ..) | (true, Some(_), None) => value,
            (true, None, _) => Expr::Verbatim(quote_spanned!(span=> __rt::Ok(#value))),
            (true, Some(_), Some(ty)) => Expr::Verbatim(quote_spanned! {span=>
                __rt::exit::Returns::<#ty>(::core::marker::PhantomData).returned(#value)
            }),
        };
        let is_bare = matches!(&value, Expr::Tuple(unit) if unit.elems.is_empty());
        exit.expr = (!is_bare).then(|| Box::new(value));
        None
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Variant {
    Ok,
    Err,
}

/// Whether it is `Ok(..)` or `Err(..)`, alone or after `Result::`.
fn variant(expr: &Expr) -> Option<Variant> {
    let Expr::Call(call) = expr else {
        return None;
    };
    let path = crate::syntax::generics::bare_callee(&call.func).filter(|_| call.args.len() == 1)?;
    let mut names = path.segments.iter().rev().map(|segment| &segment.ident);
    let name = names.next()?;
    let owner = names.next();
    match owner.is_none_or(|owner| owner == "Result") {
        true if name == "Ok" => Some(Variant::Ok),
        true if name == "Err" => Some(Variant::Err),
        _ => None,
    }
}
