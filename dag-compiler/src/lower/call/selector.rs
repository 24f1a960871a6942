//! A branch's selector as CUDA needs it: a choice by the host, or ranges of a value on the device.

use syn::{Expr, Lit, Pat, RangeLimits, UnOp, parse_quote};

use super::{Reader, bare, is_on_device, owning_type};
use crate::model::{Argument, Body, Case, Operand, Param, Source};
use crate::syntax::generics::bare_callee;
use crate::syntax::lone_name;

impl Reader<'_> {
    /// The host decides where it can. Otherwise one value on the device is compared with ranges.
    pub(super) fn selector(&mut self, selector: &Expr) -> Option<(Operand, Option<Vec<Case>>)> {
        let body = self.rewrite(selector);
        if !body.params.iter().any(is_on_device)
            && !calls_op(selector)
            && !compares_an_input(selector, &body)
        {
            return Some((Operand::Value(Argument::Host(body)), None));
        }
        let mut cases = Vec::new();
        let value = match selector {
            Expr::Match(selector) => {
                for (body, arm) in selector.arms.iter().enumerate() {
                    self.cases(&arm.pat, body, &mut cases)?;
                }
                &selector.expr
            }
            Expr::If(selector) => {
                let (value, expected) = condition(selector);
                self.cases(&parse_quote!(#expected), 0, &mut cases)?;
                self.cases(&parse_quote!(_), 1, &mut cases)?;
                value
            }
            other => other,
        };
        Some((self.operand(value, true)?, Some(cases)))
    }

    fn cases(&mut self, pat: &Pat, body: usize, cases: &mut Vec<Case>) -> Option<()> {
        let only = |value: Expr| (Some(value.clone()), Some(value), true);
        let (low, high, high_is_included) = match pat {
            Pat::Or(list) => {
                let mut alternatives = list.cases.iter();
                return alternatives.try_for_each(|pat| self.cases(pat, body, cases));
            }
            Pat::Paren(inner) => return self.cases(&inner.pat, body, cases),
            Pat::Wild(_) => (None, None, true),
            Pat::Lit(_) | Pat::Path(_) => only(parse_quote!(#pat)),
            Pat::Ident(name) if name.subpat.is_none() => {
                match name.ident.to_string().starts_with(char::is_uppercase) {
                    true => only(parse_quote!(#pat)),
                    false => (None, None, true),
                }
            }
            Pat::Range(range) => {
                let low = range.start.as_deref().cloned();
                let high = range.end.as_deref().cloned();
                (low, high, matches!(range.limits, RangeLimits::Closed(_)))
            }
            other => {
                let message = "on CUDA a value on the device is matched with literals, constants, ranges and \
                               `_`, and no guard";
                self.errors.on(other, message);
                return None;
            }
        };
        cases.push(Case {
            low,
            high,
            high_is_included,
            body,
        });
        Some(())
    }
}

/// The value that an `if` tests, without a leading `!`, and what it must be to pick the first body.
fn condition(selector: &syn::ExprIf) -> (&Expr, bool) {
    match bare(&selector.cond) {
        Expr::Unary(not) if matches!(not.op, UnOp::Not(_)) => (&not.expr, false),
        value => (value, true),
    }
}

/// Whether a selector only compares an input with literals. In a child graph that input may be on
/// the device.
fn compares_an_input(selector: &Expr, body: &Body) -> bool {
    fn is_literal(pat: &Pat) -> bool {
        let is_key = |lit: &Lit| matches!(lit, Lit::Int(_) | Lit::Bool(_));
        match pat {
            Pat::Or(list) => list.cases.iter().all(is_literal),
            Pat::Lit(value) => is_key(&value.lit),
            Pat::Range(range) => {
                let mut ends = range.start.iter().chain(&range.end);
                ends.all(|end| matches!(&**end, Expr::Lit(end) if is_key(&end.lit)))
            }
            other => matches!(other, Pat::Wild(_)),
        }
    }
    let value = match selector {
        Expr::If(selector) => bare(condition(selector).0),
        Expr::Match(selector)
            if selector.arms.len() > 1 && selector.arms.iter().all(|arm| is_literal(&arm.pat)) =>
        {
            bare(&selector.expr)
        }
        _ => return false,
    };
    let is_input = |param: &Param| matches!(param.source, Source::Input(_));
    lone_name(value).is_some() && matches!(&body.params[..], [only] if is_input(only))
}

/// Whether a selector's value is a plain call, which on CUDA is an op's.
fn calls_op(selector: &Expr) -> bool {
    let mut value = match selector {
        Expr::If(selector) => bare(&selector.cond),
        Expr::Match(selector) => bare(&selector.expr),
        _ => return false,
    };
    while let Expr::Unary(syn::ExprUnary { expr, .. }) | Expr::Try(syn::ExprTry { expr, .. }) =
        value
    {
        value = bare(expr);
    }
    let Expr::Call(call) = value else {
        return false;
    };
    bare_callee(&call.func).is_none_or(|function| owning_type(&function).is_none())
}
