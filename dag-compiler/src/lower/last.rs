//! Finds an expression's *ends*: the tail expressions and `break` values that may give its value.
//!
//! In a buffer node each end is stored separately, so that arms need not agree on a type. This
//! module marks the ends; the rewriter, which resolves names, stores them.

use std::mem;

use proc_macro2::{Span, TokenStream};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, ExprBreak, ExprMacro, ExprParen, Lifetime, Stmt, parse_quote};

use super::exits::has_value;
use super::macros::may_hide;
use super::rewrite::{assigns, mentions};
use crate::syntax::{lone_name, text, unparenthesized};

/// Whether an arm ends in `None`, `Ok(..)` or `Err(..)`, whose type only the other arms can complete.
pub fn has_open_variant(expr: &Expr) -> bool {
    let in_block = |block: &Block| matches!(block.stmts.last(), Some(Stmt::Expr(tail, None)) if has_open_variant(tail));
    match unparenthesized(expr) {
        Expr::Block(inner) => in_block(&inner.block),
        Expr::Unsafe(inner) => in_block(&inner.block),
        Expr::If(branch) => {
            in_block(&branch.then_branch)
                || branch
                    .else_branch
                    .iter()
                    .any(|(_, it)| has_open_variant(it))
        }
        Expr::Match(all) => all.arms.iter().any(|arm| has_open_variant(&arm.body)),
        Expr::Call(call) => lone_name(&call.func).is_some_and(|name| name == "Ok" || name == "Err"),
        other => lone_name(other).is_some_and(|name| name == "None"),
    }
}

/// Marks the ends of `expr`.
pub fn mark(expr: &mut Expr) {
    match expr {
        _ if crate::recovery::source(expr).is_some() => {}
        Expr::Block(inner) if inner.label.is_none() => mark_block(&mut inner.block),
        Expr::Block(_) | Expr::Loop(_) => mark_breaks(expr),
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
        _ => mark_whole(expr),
    }
}

/// Marks all of `expr` as one end.
pub fn mark_whole(expr: &mut Expr) {
    *expr = Expr::Paren(ExprParen {
        attrs: vec![parse_quote!(#[__end])],
        paren_token: syn::token::Paren(Span::call_site()),
        expr: Box::new(mem::replace(expr, Expr::PLACEHOLDER)),
    });
}

/// Marks the ends of a `loop` or a labelled block.
///
/// If a macro may hide a `break` with a value, the whole is an end too. The visible ends then leave
/// by a label of their own, as they have become `()`.
fn mark_breaks(expr: &mut Expr) {
    let is_hidden = !hiding_macros(expr).is_empty();
    let Some((label, block, is_loop)) = breakable(expr) else {
        return;
    };
    let name = label.map(|label| text(&label.ident)).unwrap_or_default();
    let past = Lifetime::new(&format!("'__past_{name}"), Span::mixed_site());
    visit_exits(label, is_loop, block, &mut |exit| {
        let Exit::Break(exit) = exit else { return };
        let Expr::Break(ExprBreak { expr: value, .. }) = exit else {
            return;
        };
        value.iter_mut().for_each(|value| mark(value));
        if is_hidden {
            let value = value.iter();
            *exit = parse_quote!({ #(#value;)* break #past });
        }
    });
    if !is_loop {
        mark_block(block);
    }
    if is_hidden {
        if !is_loop {
            *block = parse_quote!({ #block; break #past });
        }
        mark_whole(expr);
        *expr = parse_quote!({ #[allow(unreachable_code, unused_labels)] #past: { #expr }; });
    }
}

/// The label and the body of a `loop` or a block, and whether it is a `loop`.
fn breakable(expr: &mut Expr) -> Option<(Option<&Lifetime>, &mut Block, bool)> {
    let (label, block, is_loop) = match expr {
        Expr::Block(inner) => (&inner.label, &mut inner.block, false),
        Expr::Loop(inner) => (&inner.label, &mut inner.body, true),
        _ => return None,
    };
    Some((label.as_ref().map(|label| &label.name), block, is_loop))
}

/// The arguments of each macro that may `break` out of `expr`.
pub fn hiding_macros(expr: &mut Expr) -> Vec<TokenStream> {
    let mut found = Vec::new();
    if let Some((label, block, is_loop)) = breakable(expr) {
        visit_exits(label, is_loop, block, &mut |exit| {
            if let Exit::Macro(call) = exit {
                found.push(call.tokens.clone());
            }
        });
    }
    found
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
    if let Stmt::Macro(call) = last {
        if call.semi_token.is_none() {
            let attrs = mem::take(&mut call.attrs);
            let mac = call.mac.clone();
            *last = Stmt::Expr(Expr::Macro(ExprMacro { attrs, mac }), None);
        }
    }
    if let Stmt::Expr(last, None) = last {
        mark(last);
    }
}

/// What may leave a loop or a block.
enum Exit<'a> {
    Break(&'a mut Expr),
    Macro(&'a syn::Macro),
}

type OnExit<'a> = &'a mut dyn FnMut(Exit);

/// Finds the exits of one loop or block.
struct Breaks<'a> {
    label: Option<&'a Lifetime>,
    /// Whether a `break` with no label leaves it.
    is_innermost: bool,
    found: OnExit<'a>,
}

fn visit_exits(label: Option<&Lifetime>, is_loop: bool, block: &mut Block, found: OnExit) {
    let mut breaks = Breaks {
        label,
        is_innermost: is_loop,
        found,
    };
    breaks.visit_block_mut(block);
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
                if leaves {
                    (self.found)(Exit::Break(expr));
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
        let mut inner = Breaks {
            label: self.label.filter(|&own| Some(own) != hidden),
            is_innermost: self.is_innermost && !is_loop,
            found: self.found,
        };
        visit_mut::visit_expr_mut(&mut inner, expr);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        // Labels are hygienic, so a macro can name only one that it is given.
        let is_given = |label: &Lifetime| mentions(&call.tokens, &text(&label.ident));
        if may_hide(call, "break") && (self.is_innermost || self.label.is_some_and(is_given)) {
            (self.found)(Exit::Macro(call));
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
