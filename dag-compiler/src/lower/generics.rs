//! What stable Rust lets a graph do with its generic parameters.

use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, GenericArgument, Generics, Ident, TypeArray};

use crate::errors::Errors;
use crate::model::Graph;
use crate::syntax::generics::find_parameter;
use crate::syntax::{lone_name, ungrouped};

/// Reports the uses that rustc would also refuse, but with a workaround that suits a graph.
pub fn check(graph: &mut Graph, errors: &mut Errors) {
    if graph.generics.params.is_empty() {
        return;
    }
    let mut check = Check {
        generics: &graph.generics,
        errors,
    };
    for item in &mut graph.consts {
        let syn::ItemConst { ty, expr, .. } = &*item;
        if let Some(name) = find_parameter(quote!(#ty #expr), check.generics) {
            let message = format!(
                "on stable Rust the constant `{}` cannot depend on the parameter `{name}`; write \
                 its expression in the nodes, or make it a parameter too",
                item.ident
            );
            check.refuse(&mut item.expr, &name, message);
        }
    }
    let variables = graph.inputs.iter_mut().chain(graph.states.iter_mut());
    let types = variables.map(|variable| &mut variable.ty);
    for ty in types.chain(graph.values.iter_mut().map(|value| &mut value.ty)) {
        check.visit_type_mut(&mut ty.element);
    }
}

struct Check<'a> {
    generics: &'a Generics,
    errors: &'a mut Errors,
}

impl Check<'_> {
    fn length(&mut self, length: &mut Expr) {
        let Some(name) = find_parameter(length.to_token_stream(), self.generics) else {
            return;
        };
        if !is_alone(length) {
            let message = format!(
                "stable Rust cannot compute a length from the parameter `{name}`\nnest arrays, as \
                 in `[[f32; N]; 2]`; or make the length a const parameter of its own; or use a `dim`"
            );
            self.refuse(length, &name, message);
        }
    }

    /// Replaces `expr` by the error, so that rustc reports nothing that depends on it.
    fn refuse(&mut self, expr: &mut Expr, name: &Ident, message: String) {
        let error = syn::Error::new(name.span(), message);
        let tokens = error.to_compile_error();
        *expr = syn::parse_quote!({ #tokens });
        self.errors.push(error);
    }
}

impl VisitMut for Check<'_> {
    fn visit_type_array_mut(&mut self, array: &mut TypeArray) {
        self.visit_type_mut(&mut array.elem);
        self.length(&mut array.len);
    }

    fn visit_generic_argument_mut(&mut self, argument: &mut GenericArgument) {
        match argument {
            GenericArgument::Const(value) => self.length(value),
            other => visit_mut::visit_generic_argument_mut(self, other),
        }
    }
}

/// Whether it is `N` or `{ N }`.
fn is_alone(expr: &Expr) -> bool {
    match ungrouped(expr) {
        Expr::Block(block) => {
            matches!(&*block.block.stmts, [syn::Stmt::Expr(only, None)] if is_alone(only))
        }
        other => lone_name(other).is_some(),
    }
}
