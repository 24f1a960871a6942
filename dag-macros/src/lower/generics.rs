//! What stable Rust lets a graph do with its generic parameters.

use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{
    Expr, GenericArgument, Generics, Ident, Type, TypeArray, TypeGroup, TypeReference, TypeSlice,
    WherePredicate,
};

use crate::errors::Errors;
use crate::generics::find_parameter;
use crate::model::Graph;
use crate::syntax::generated;

/// rustc would refuse these too, but with no way round that suits a graph.
pub fn check(graph: &mut Graph, errors: &mut Errors) {
    if graph.generics.params.is_empty() {
        return;
    }
    let mut check = Check {
        generics: &graph.generics,
        errors,
        outlives: Vec::new(),
    };
    for item in &mut graph.consts {
        let mut whole = item.ty.to_token_stream();
        item.expr.to_tokens(&mut whole);
        if let Some(name) = find_parameter(whole, check.generics) {
            let message = format!(
                "on stable Rust the constant `{}` cannot depend on the parameter `{name}`; write \
                 its expression in the nodes, or make it a parameter too",
                item.ident
            );
            check.refuse(&mut item.expr, &name, message);
        }
    }
    let variables = graph.inputs.iter_mut().chain(&mut graph.states);
    let types = variables.map(|variable| &mut variable.ty);
    for ty in types.chain(graph.values.iter_mut().map(|value| &mut value.ty)) {
        check.visit_type_mut(&mut ty.element);
    }
    let outlives = check.outlives;
    graph
        .generics
        .make_where_clause()
        .predicates
        .extend(outlives);
}

struct Check<'a> {
    generics: &'a Generics,
    errors: &'a mut Errors,
    /// What each `&'a T` implies, as it would in a struct's field.
    outlives: Vec<WherePredicate>,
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

    /// rustc says nothing more of what depends on an error, and shows equal errors once.
    fn refuse(&mut self, expr: &mut Expr, name: &Ident, message: String) {
        let error = syn::Error::new(name.span(), message);
        let tokens = error.to_compile_error();
        *expr = syn::parse_quote!({ #tokens });
        self.errors.extend([error]);
    }
}

impl VisitMut for Check<'_> {
    fn visit_type_array_mut(&mut self, array: &mut TypeArray) {
        self.visit_type_mut(&mut array.elem);
        self.length(&mut array.len);
    }

    fn visit_type_reference_mut(&mut self, reference: &mut TypeReference) {
        if let Some(lifetime) = &reference.lifetime {
            let mut ty = &*reference.elem;
            while let Type::Array(TypeArray { elem, .. })
            | Type::Slice(TypeSlice { elem, .. })
            | Type::Group(TypeGroup { elem, .. }) = ty
            {
                ty = elem;
            }
            let is_generic = |tokens| find_parameter(tokens, self.generics).is_some();
            let is_bare = |segment: &syn::PathSegment| segment.arguments.is_none();
            let is_plain = matches!(ty, Type::Path(ty) if ty.path.segments.iter().all(is_bare));
            if is_plain
                && is_generic(ty.to_token_stream())
                && is_generic(lifetime.to_token_stream())
            {
                let span = generated(lifetime.span());
                let tokens = quote!(#ty: #lifetime).into_iter().map(|mut token| {
                    token.set_span(span);
                    token
                });
                self.outlives.extend(syn::parse2(tokens.collect()).ok());
            }
        }
        visit_mut::visit_type_reference_mut(self, reference);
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
    match expr {
        Expr::Path(path) => path.qself.is_none() && path.path.get_ident().is_some(),
        Expr::Group(group) => is_alone(&group.expr),
        Expr::Block(block) => {
            matches!(&*block.block.stmts, [syn::Stmt::Expr(only, None)] if is_alone(only))
        }
        _ => false,
    }
}
