//! Finds the ends of an expression: the parts of it that may give its value.
//!
//! In a node that fills `out` each end is taken alone, so that arms need not agree on a type. They
//! are marked here and stored by the rewriter, which knows what their names mean.

use std::mem;

use proc_macro2::Span;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, ExprMacro, ExprParen, Lifetime, Stmt, parse_quote};

use super::exits::has_value;
use super::rewrite::{assigns, lone_name};

/// Whether it is `f(.., &mut out)`, as most nodes are, which spares them a second rewriting.
pub fn passes_out(expr: &Expr) -> bool {
    let is_out = |argument: &Expr| match argument {
        Expr::Reference(borrow) => lone_name(&borrow.expr).is_some_and(|name| name == "out"),
        _ => false,
    };
    matches!(expr, Expr::Call(call) if call.args.iter().any(is_out))
}

/// Marks the ends of `expr`.
pub fn mark(expr: &mut Expr) {
    match expr {
        _ if crate::broken::typed(expr).is_some() => {}
        Expr::Block(inner) => {
            if let Some(label) = &inner.label {
                Breaks::new(Some(&label.name), false).visit_block_mut(&mut inner.block);
            }
            mark_block(&mut inner.block);
        }
        Expr::Loop(inner) => {
            let label = inner.label.as_ref().map(|label| &label.name);
            Breaks::new(label, true).visit_block_mut(&mut inner.body);
        }
        Expr::Unsafe(inner) => mark_block(&mut inner.block),
        Expr::Group(inner) => mark(&mut inner.expr),
        Expr::Paren(inner) if is_compound(&inner.expr) => mark(&mut inner.expr),
        Expr::If(branch) => {
            if let Some((_, other)) = &mut branch.else_branch {
                mark_block(&mut branch.then_branch);
                mark(other);
            }
        }
        Expr::Match(all) => all.arms.iter_mut().for_each(|arm| mark(&mut arm.body)),
        Expr::Assign(_) => {}
        Expr::Binary(both) if assigns(&both.op) => {}
        _ if !has_value(expr) => {}
        _ => {
            *expr = Expr::Paren(ExprParen {
                attrs: vec![parse_quote!(#[__end])],
                paren_token: syn::token::Paren(Span::call_site()),
                expr: Box::new(mem::replace(expr, Expr::PLACEHOLDER)),
            });
        }
    }
}

/// Takes out the end that [`mark`] has put in `expr`, if it is one.
pub fn unmark(expr: &mut Expr) -> Option<Expr> {
    let Expr::Paren(ExprParen { attrs, expr, .. }) = expr else {
        return None;
    };
    let is_end = attrs.first()?.path().is_ident("__end");
    is_end.then(|| mem::replace(&mut **expr, Expr::PLACEHOLDER))
}

fn is_compound(expr: &Expr) -> bool {
    matches!(expr, Expr::Block(_) | Expr::If(_) | Expr::Match(_))
}

fn mark_block(block: &mut Block) {
    let Some(last) = block.stmts.last_mut() else {
        return;
    };
    // syn takes `name! { .. }` for a statement, though it gives the block its value.
    if let Stmt::Macro(
        call @ syn::StmtMacro {
            semi_token: None, ..
        },
    ) = last
    {
        let call = ExprMacro {
            attrs: mem::take(&mut call.attrs),
            mac: call.mac.clone(),
        };
        *last = Stmt::Expr(Expr::Macro(call), None);
    }
    if let Stmt::Expr(last, None) = last {
        mark(last);
    }
}

/// Marks the value of each `break` out of one loop or block.
struct Breaks<'a> {
    label: Option<&'a Lifetime>,
    /// Whether a `break` with no label leaves it.
    is_innermost: bool,
}

impl<'a> Breaks<'a> {
    fn new(label: Option<&'a Lifetime>, is_innermost: bool) -> Self {
        Self {
            label,
            is_innermost,
        }
    }
}

impl VisitMut for Breaks<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let (label, is_loop) = match expr {
            Expr::Closure(_) | Expr::Async(_) => return,
            Expr::Break(exit) => {
                visit_mut::visit_expr_break_mut(self, exit);
                let leaves = match &exit.label {
                    Some(label) => Some(label) == self.label,
                    None => self.is_innermost,
                };
                if let Some(value) = exit.expr.as_mut().filter(|_| leaves) {
                    mark(value);
                }
                return;
            }
            Expr::ForLoop(inner) => (&inner.label, true),
            Expr::Loop(inner) => (&inner.label, true),
            Expr::While(inner) => (&inner.label, true),
            Expr::Block(inner) => (&inner.label, false),
            _ => (&None, false),
        };
        let hidden = label.as_ref().map(|label| &label.name);
        let label = self.label.filter(|&own| Some(own) != hidden);
        let inner = &mut Breaks::new(label, self.is_innermost && !is_loop);
        visit_mut::visit_expr_mut(inner, expr);
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
