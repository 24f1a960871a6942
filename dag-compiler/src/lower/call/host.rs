//! Host calls that CUDA's graph mode would not make as often as the CPU does.
//!
//! Graph mode works out every host expression once, before the launch, wherever it stands.

use proc_macro2::Span;
use syn::Expr;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};

use crate::lower::spelling::is_plain_data;
use crate::model::{Argument, Body, Graph, Kind, Node, Operand, Source, Warning, When};
use crate::syntax::generics::bare_callee;
use crate::syntax::{last_name, lone_name, unparenthesized};

pub fn warn(graph: &mut Graph) {
    let mut warnings = Vec::new();
    let mut calls_host = false;
    for node in graph.nodes.iter() {
        let mut warn = |span, how: &str, subject: &str, when| {
            let message = format!(
                "in CUDA's graph mode {subject} once for each run, {how}; pass its result as an \
                 input, or work it out in an op or in `const {{ .. }}`. If the call has no effect \
                 and cannot panic, put `#[allow(deprecated)]` on the node"
            );
            warnings.push(Warning {
                name: "host_call",
                span,
                attrs: node.attrs.clone(),
                message,
                when,
            });
        };
        for body in host_expressions(node) {
            let Some(span) = first_call(graph, body) else {
                continue;
            };
            calls_host = true;
            if let Some(how) = difference(graph, node, !body.params.is_empty()) {
                warn(span, how, "the host makes this call", When::Always);
            }
        }
        if let Some((child, how)) = node.child().zip(difference(graph, node, false)) {
            let subject = "the host makes a call in this child";
            let when = When::CallsHost(Box::new(child.clone()));
            warn(node.name.span(), how, subject, when);
        }
    }
    graph.warnings.extend(warnings);
    graph.calls_host = calls_host;
}

/// How graph mode's evaluation of a host call in `node` differs from the CPU's, if at all. In a
/// body that the host picks, a call that `names_inputs` is made only if that body is picked.
fn difference(graph: &Graph, node: &Node, names_inputs: bool) -> Option<&'static str> {
    let around = std::iter::successors(Some(node), |node| graph.owner(node));
    let is_host_choice = |branch: &Node| {
        let Some(Operand::Value(value)) = branch.call.as_ref().map(|call| &call.operand) else {
            return false;
        };
        matches!(
            value,
            Argument::Host(_) | Argument::Scalar(Source::Input(_), _)
        )
    };
    let is_loop = |node: &Node| matches!(node.kind, Kind::Loop { .. });
    let is_always_recorded = |branch| !(names_inputs && is_host_choice(branch));
    if around.clone().any(is_loop) {
        Some("not once for each pass of the loop")
    } else if !graph.outermost(node).guards.is_empty() {
        Some("even if a filter skips the node")
    } else if around.skip(1).any(is_always_recorded) {
        Some("even if another body is chosen")
    } else {
        None
    }
}

fn host_expressions(node: &Node) -> impl Iterator<Item = &Body> {
    let arguments = node.call.iter().flat_map(|call| call.arguments());
    arguments.filter_map(|argument| match argument {
        // A closure is called later, by the op.
        Argument::Host(body) => Some(body).filter(|body| !matches!(body.expr, Expr::Closure(_))),
        Argument::Place { range, .. } => range.as_ref(),
        Argument::List(..) | Argument::Scalar(..) => None,
    })
}

/// The first call that may have an effect. A constructor has none, nor has a method of a number.
fn first_call(graph: &Graph, body: &Body) -> Option<Span> {
    let mut finder = Finder {
        graph,
        body,
        found: None,
    };
    finder.visit_expr_mut(&mut body.expr.clone());
    finder.found
}

struct Finder<'a> {
    graph: &'a Graph,
    body: &'a Body,
    found: Option<Span>,
}

impl Finder<'_> {
    fn is_plain(&self, receiver: &Expr) -> bool {
        let receiver = unparenthesized(receiver);
        match receiver {
            Expr::Binary(both) => self.is_plain(&both.left) && self.is_plain(&both.right),
            Expr::Cast(cast) => is_plain_data(&cast.ty),
            Expr::Index(part) => self.is_plain(&part.expr),
            Expr::Lit(_) => true,
            Expr::MethodCall(call) => self.is_plain(&call.receiver),
            Expr::Reference(inner) => self.is_plain(&inner.expr),
            Expr::Unary(inner) => self.is_plain(&inner.expr),
            _ => self.body.params.iter().any(|param| {
                let ty = self.graph.ty(param.source);
                lone_name(receiver) == Some(&param.local)
                    && ty.is_none_or(|ty| is_plain_data(&ty.element))
            }),
        }
    }
}

impl VisitMut for Finder<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let call = match &*expr {
            Expr::Const(_) => return,
            Expr::Call(call) => {
                let name = bare_callee(&call.func).map(|path| last_name(&path));
                let is_constructor = name.is_some_and(|name| name.starts_with(char::is_uppercase));
                (!is_constructor).then(|| call.func.span())
            }
            Expr::MethodCall(call) => (!self.is_plain(&call.receiver)).then(|| call.method.span()),
            _ => None,
        };
        self.found = self.found.or(call);
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        self.found = self.found.or(Some(call.path.span()));
    }
}
