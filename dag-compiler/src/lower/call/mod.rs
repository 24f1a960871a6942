//! A node as CUDA needs it: one call of an op, with each argument on the device or from the host.

pub mod host;
mod selector;

use syn::spanned::Spanned;
use syn::{Expr, UnOp};

use super::rewrite::{self, Site};
use crate::errors::Errors;
use crate::model::{Argument, Body, Call, Kind, Operand, Param, Role, Source};
use crate::syntax::{List, generated, is_capitalized, lone_name, unparenthesized};

/// `None` with an error if the expression has another form.
pub fn lower(expr: &Expr, site: Site, assigns: bool, errors: &mut Errors) -> Option<Call> {
    let mut reader = Reader { site, errors };
    let (operand, cases) = match (&site.node.kind, expr) {
        (Kind::Child { .. }, Expr::Tuple(list)) => {
            (Operand::Child(reader.arguments(&list.elems)?), None)
        }
        (Kind::Branch(_), selector) => reader.selector(selector)?,
        _ => (reader.operand(expr, site.node.role == Role::Last)?, None),
    };
    Some(Call {
        operand,
        cases,
        assigns,
    })
}

/// Lowers a last expression that is a slice, which cannot be returned, to a copy into `out`.
pub fn copy(slice: &Expr, site: Site, errors: &mut Errors) -> Option<Call> {
    let runtime = site.graph.options.runtime();
    let span = generated(slice.span());
    let call = syn::parse_quote_spanned!(span=> #runtime::ops::copy(&#slice, &mut out));
    lower(&call, site, false, errors)
}

/// Refuses an expression that only reads `out`. On the CPU its type decides whether it is stored.
pub fn only_reads_out(expr: &Expr, errors: &mut Errors) -> Option<Call> {
    let message = "on CUDA a node that names `out` is one call of an op that takes `&mut out`; to \
                   read what `out` starts as, name that value";
    errors.on(expr, message);
    None
}

struct Reader<'a> {
    site: Site<'a>,
    errors: &'a mut Errors,
}

impl Reader<'_> {
    /// The whole expression has been rewritten once, so its errors are already known.
    fn rewrite(&self, expr: &Expr) -> Body {
        rewrite::body(expr, self.site, &mut Errors::default()).body
    }

    /// A call of an op; or, if `any_value`, also a name or a host expression.
    fn operand(&mut self, expr: &Expr, any_value: bool) -> Option<Operand> {
        let (expr, question) = match bare(expr) {
            Expr::Try(tried) => (bare(&tried.expr), Some(tried.question_token.span)),
            other => (other, None),
        };
        let is_value = any_value && question.is_none();
        match as_call(expr) {
            Some((path, arguments)) => match owning_type(path) {
                None => {
                    let path = path.clone();
                    let arguments = self.arguments(arguments)?;
                    return Some(Operand::Op {
                        path,
                        arguments,
                        question,
                    });
                }
                Some(_) if is_value => return self.argument(expr).map(Operand::Value),
                Some(owner) => {
                    let message = format!(
                        "only a free function can have a CUDA twin, and `{owner}` is named like a \
                         type; call an op by its own name"
                    );
                    self.errors.on(path, message);
                }
            },
            None if is_value && !matches!(expr, Expr::Reference(_) | Expr::Macro(_)) => {
                return self.argument(expr).map(Operand::Value);
            }
            None => {
                let message = "on CUDA a node is one call of an op, as in `scale(&x, gain, &mut \
                               out)`; move this into an op, or remove `cuda` from `run_on`";
                self.errors.on(expr, message);
            }
        }
        None
    }

    fn arguments<'e>(&mut self, list: impl IntoIterator<Item = &'e Expr>) -> Option<Vec<Argument>> {
        let arguments: Vec<_> = list.into_iter().map(|expr| self.argument(expr)).collect();
        let arguments: Vec<Argument> = arguments.into_iter().collect::<Option<_>>()?;
        // Handles are `Copy`, so rustc would not see that these alias.
        let mut borrowed = std::collections::HashMap::new();
        for argument in arguments.iter().flat_map(Argument::flattened) {
            let Argument::Place {
                source,
                write,
                span,
                ..
            } = *argument
            else {
                continue;
            };
            let earlier = borrowed.insert(source, write);
            if earlier.is_some_and(|written| written || write) {
                let message = "this is already borrowed by the same call, and one borrow is \
                               `&mut`; pass it once";
                self.errors.at(span, message);
                return None;
            }
        }
        Some(arguments)
    }

    fn argument(&mut self, expr: &Expr) -> Option<Argument> {
        let span = expr.span();
        if let Some(list) = self.list(expr) {
            return Some(Argument::List(list, span));
        }
        let (place, borrow) = match bare(expr) {
            Expr::Reference(to) => (bare(&to.expr), Some(to.mutability.is_some())),
            other => (other, None),
        };
        let (place, range) = match place {
            Expr::Index(part)
                if borrow.is_some() && matches!(bare(&part.index), Expr::Range(_)) =>
            {
                (&*part.expr, Some(&*part.index))
            }
            _ => (place, None),
        };
        match (whole_value(&self.rewrite(place)), borrow) {
            (Some(Source::Dim(_)) | None, _) => self.host(expr).map(Argument::Host),
            (Some(source), None) => Some(Argument::Scalar(source, span)),
            (Some(source), Some(write)) => {
                let range = match range {
                    Some(range) => Some(self.host(range)?),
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

    /// An array of references to whole graph values, if that is what `expr` is.
    fn list(&self, expr: &Expr) -> Option<Vec<Argument>> {
        let Expr::Array(array) = bare(expr) else {
            return None;
        };
        let place = |element: &Expr| match bare(element) {
            Expr::Reference(reference) if reference.mutability.is_none() => {
                let source = whole_value(&self.rewrite(&reference.expr));
                Some(Argument::Place {
                    source: source.filter(|source| !matches!(source, Source::Dim(_)))?,
                    write: false,
                    range: None,
                    span: element.span(),
                })
            }
            _ => None,
        };
        array.elems.iter().map(place).collect()
    }

    fn host(&mut self, expr: &Expr) -> Option<Body> {
        let body = self.rewrite(expr);
        if let Some(param) = body.params.iter().find(|param| is_on_device(param)) {
            let message = "on CUDA this value is on the device, so the host cannot compute with it; pass \
                           it by its name, as `&name` or as `&name[a..b]`, or compute in an op";
            self.errors.at(param.local.span(), message);
            return None;
        }
        Some(body)
    }
}

/// The function's path and the arguments, if `expr` is a call by path.
fn as_call(expr: &Expr) -> Option<(&syn::Path, &List)> {
    let Expr::Call(call) = expr else { return None };
    match bare(&call.func) {
        Expr::Path(function) if function.qself.is_none() => Some((&function.path, &call.args)),
        _ => None,
    }
}

/// The `Mode` of `Mode::of`. An associated function cannot be an op.
fn owning_type(function: &syn::Path) -> Option<&syn::Ident> {
    let owner = &function.segments.iter().nth_back(1)?.ident;
    is_capitalized(owner).then_some(owner)
}

fn is_on_device(param: &Param) -> bool {
    matches!(param.source, Source::State(_) | Source::Value(_))
}

/// The value that a rewritten expression is, if it is just one graph name.
fn whole_value(body: &Body) -> Option<Source> {
    let (Expr::Unary(unary), [param]) = (bare(&body.expr), &body.params[..]) else {
        return None;
    };
    (matches!(unary.op, UnOp::Deref(_)) && lone_name(&unary.expr).is_some()).then_some(param.source)
}

/// Strips redundant parentheses and braces, and the `;` of a block's only statement.
fn bare(expr: &Expr) -> &Expr {
    let expr = unparenthesized(expr);
    match expr {
        Expr::Block(block) if block.label.is_none() => match &block.block.stmts[..] {
            [syn::Stmt::Expr(only, _)] => bare(only),
            _ => expr,
        },
        _ => expr,
    }
}
