//! The value of an expression in a node that fills `out`.

use proc_macro2::Span;
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{Expr, Ident, Stmt, parse_quote_spanned};

use super::exits::has_value;
use super::names::Entry;
use super::rewrite::{self, Site, lone_name, mentions};
use crate::errors::Errors;
use crate::syntax::generated;

/// Whether `expr` names `out`, but ends in a value that does not write it. Dropping that value
/// would lose what the user most likely meant as the node's.
pub fn leaves_a_value(expr: &Expr, site: Site) -> bool {
    let is_one_buffer = matches!(site.own, Some(Entry::Single(_))) && !site.node.is_filter;
    if !is_one_buffer || passes_out(expr) || !mentions(expr.to_token_stream(), "out") {
        return false;
    }
    let rewrite = |expr| rewrite::body(expr, site, &mut Errors::default());
    let mut ends = Vec::new();
    collect_ends(expr, &mut ends);
    !ends.is_empty()
        && ends.into_iter().all(|end| !rewrite(end).may_write_out)
        && rewrite(expr).names_out
}

/// Whether it is `f(.., &mut out)`, as most nodes are, which spares them a second rewriting.
fn passes_out(expr: &Expr) -> bool {
    let is_out = |argument: &Expr| match argument {
        Expr::Reference(borrow) if borrow.mutability.is_some() => {
            lone_name(&borrow.expr).is_some_and(|name| name == "out")
        }
        _ => false,
    };
    matches!(expr, Expr::Call(call) if call.args.iter().any(is_out))
}

/// `expr`, with its value going to `out` if it has that type.
pub fn kept(expr: &Expr) -> Expr {
    let last = Ident::new("__last", Span::mixed_site());
    parse_quote_spanned! {generated(expr.span())=> {
        use __rt::OtherType as _;
        let #last = #expr;
        #[allow(unreachable_code)]
        __rt::Last(#last, &mut out).__keep();
    }}
}

/// The expressions that may give `expr` its value.
fn collect_ends<'a>(expr: &'a Expr, ends: &mut Vec<&'a Expr>) {
    let mut of_block = |block: &'a syn::Block| {
        if let Some(Stmt::Expr(last, None)) = block.stmts.last() {
            collect_ends(last, ends);
        }
    };
    match expr {
        Expr::Block(inner) => of_block(&inner.block),
        Expr::Unsafe(inner) => of_block(&inner.block),
        Expr::Group(inner) => collect_ends(&inner.expr, ends),
        Expr::If(branch) => {
            if let Some((_, other)) = &branch.else_branch {
                of_block(&branch.then_branch);
                collect_ends(other, ends);
            }
        }
        Expr::Match(all) => all
            .arms
            .iter()
            .for_each(|arm| collect_ends(&arm.body, ends)),
        Expr::Assign(_) => {}
        _ => ends.extend(has_value(expr).then_some(expr)),
    }
}
