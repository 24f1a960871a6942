//! A node as CUDA needs it: one call of an op, with each argument on the device or from the host.

use syn::spanned::Spanned;
use syn::{Expr, Ident};

use super::names::Names;
use super::rewrite::{self, lone_name, ungroup};
use crate::errors::Errors;
use crate::model::{Argument, Body, Call, Graph, Source};

/// `None` with an error if the expression has another form.
pub fn lower(
    expr: &Expr,
    node: &Ident,
    graph: &Graph,
    names: &Names,
    errors: &mut Errors,
) -> Option<Call> {
    let mut expr = bare(expr);
    let mut question = None;
    if let Expr::Try(tried) = expr {
        (question, expr) = (Some(tried.question_token.span), bare(&tried.expr));
    }
    let op = match &expr {
        Expr::Call(call) => Some((bare(&call.func), &call.args)),
        _ => None,
    };
    let Some((
        Expr::Path(syn::ExprPath {
            qself: None, path, ..
        }),
        args,
    )) = op
    else {
        let message = "on CUDA a node is one call of an op, as in `scale(&x, gain, &mut out)`; move \
                       this into an op, or remove `cuda` from `run_on`";
        errors.on(expr, message);
        return None;
    };
    // The whole expression has been rewritten once, so its errors are already known.
    let rewrite =
        |expr: &Expr| rewrite::body(expr, node, graph, names, &mut Errors::default()).body;
    let arguments: Vec<_> = args
        .iter()
        .map(|expr| argument(expr, &rewrite, errors))
        .collect();
    Some(Call {
        op: path,
        arguments: arguments.into_iter().collect::<Option<_>>()?,
        question,
    })
}

fn argument(
    expr: &Expr,
    rewrite: &impl Fn(&Expr) -> Body,
    errors: &mut Errors,
) -> Option<Argument> {
    let span = expr.span();
    let (place, range, borrow) = match bare(expr) {
        Expr::Reference(reference) => match bare(&reference.expr) {
            Expr::Index(index) if matches!(bare(&index.index), Expr::Range(_)) => (
                *index.expr,
                Some(*index.index),
                Some(reference.mutability.is_some()),
            ),
            place => (place, None, Some(reference.mutability.is_some())),
        },
        other => (other, None, None),
    };
    let mut host = |expr: &Expr| {
        let body = rewrite(expr);
        let on_device = |param: &&crate::model::Param| {
            matches!(param.source, Source::State(_) | Source::Value(_))
        };
        if let Some(param) = body.params.iter().find(on_device) {
            let message = "on CUDA this value is on the device, so the host cannot compute with it; pass \
                           it by its name, as `&name` or as `&name[a..b]`, or compute in an op";
            errors.at(param.local.span(), message);
            return None;
        }
        Some(body)
    };
    match (whole_value(&rewrite(&place)), borrow) {
        (Some(Source::Dim(_)) | None, _) | (Some(Source::Input(_)), None) => {
            host(expr).map(Argument::Host)
        }
        (Some(source), None) => Some(Argument::Scalar(source, span)),
        (Some(source), Some(write)) => {
            let range = match range {
                Some(range) => Some(host(&range)?),
                None => None,
            };
            Some(Argument::Place {
                source,
                write,
                range,
                span,
            })
        }
    }
}

/// The value that a rewritten expression is, if it is just one graph name.
fn whole_value(body: &Body) -> Option<Source> {
    let (Expr::Unary(unary), [param]) = (bare(&body.expr), &body.params[..]) else {
        return None;
    };
    (matches!(unary.op, syn::UnOp::Deref(_)) && lone_name(&unary.expr).is_some())
        .then_some(param.source)
}

/// Without the brackets that change nothing.
fn bare(expr: &Expr) -> Expr {
    let mut expr = expr.clone();
    ungroup(&mut expr);
    match &expr {
        Expr::Paren(paren) => bare(&paren.expr),
        Expr::Block(block) => match &block.block.stmts[..] {
            [syn::Stmt::Expr(only, None)] if block.label.is_none() => bare(only),
            _ => expr,
        },
        _ => expr,
    }
}
