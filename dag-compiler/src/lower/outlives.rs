//! The bounds such as `T: 'a` that rustc infers from a struct's fields. A graph's own type does not
//! hold its values directly, so it would get none.

use std::collections::HashSet;

use quote::{ToTokens, quote};
use syn::visit_mut::{self, VisitMut};
use syn::{GenericArgument, Generics, Lifetime, Type, TypePath, WherePredicate};

use super::rewrite::mentions;
use super::types::make_static;
use crate::model::Graph;
use crate::syntax::{generated, generic_arguments, text};

/// Adds the bounds that each `&'a T` implies. Only rustc knows those of a type like `Bus<'a, T>`,
/// so such types go to [`Graph::borrowers`].
pub fn infer(graph: &mut Graph) {
    if graph.generics.lifetimes().next().is_none() {
        return;
    }
    let mut walk = Walk {
        generics: &graph.generics,
        consts: graph.consts.iter().map(|item| text(&item.ident)).collect(),
        behind: Vec::new(),
        seen: HashSet::new(),
        bounds: Vec::new(),
        borrowers: Vec::new(),
    };
    let variables = graph.inputs.iter_mut().chain(graph.states.iter_mut());
    let types = variables.map(|variable| &mut variable.ty);
    let types = types.chain(graph.values.iter_mut().map(|value| &mut value.ty));
    let types = types.map(|ty| &mut ty.element);
    for ty in types.chain(&mut graph.options.error) {
        walk.visit_type_mut(ty);
    }
    let bounds = walk.bounds;
    graph.borrowers = walk.borrowers;
    graph.generics.make_where_clause().predicates.extend(bounds);
}

struct Walk<'a> {
    generics: &'a Generics,
    /// The graph's own constants, which its type cannot name.
    consts: Vec<String>,
    /// The lifetimes of the references that the walk is inside.
    behind: Vec<Lifetime>,
    seen: HashSet<String>,
    bounds: Vec<WherePredicate>,
    borrowers: Vec<Type>,
}

impl Walk<'_> {
    fn is_parameter(&self, lifetime: &Lifetime) -> bool {
        let mut params = self.generics.lifetimes();
        params.any(|param| param.lifetime == *lifetime)
    }

    fn outlives(&mut self, part: &dyn ToTokens) {
        for lifetime in &self.behind {
            let span = generated(lifetime.span());
            let bound = quote!(#part: #lifetime).into_iter().map(|mut token| {
                token.set_span(span);
                token
            });
            let bound = proc_macro2::TokenStream::from_iter(bound);
            if self.seen.insert(bound.to_string()) {
                self.bounds.extend(syn::parse2(bound).ok());
            }
        }
    }

    fn borrows(&self, ty: &TypePath) -> bool {
        let mut arguments = generic_arguments(&ty.path);
        let names_const = |name: &String| mentions(ty, name);
        arguments.any(|it| matches!(it, GenericArgument::Lifetime(it) if self.is_parameter(it)))
            && !self.consts.iter().any(names_const)
    }
}

impl VisitMut for Walk<'_> {
    fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
        let outer = self.behind.len();
        if let Some(lifetime) = &mut reference.lifetime {
            self.visit_lifetime_mut(lifetime);
            let is_new = self.is_parameter(lifetime) && !self.behind.contains(lifetime);
            self.behind.extend(is_new.then(|| lifetime.clone()));
        }
        self.visit_type_mut(&mut reference.elem);
        self.behind.truncate(outer);
    }

    fn visit_lifetime_mut(&mut self, lifetime: &mut Lifetime) {
        if self.is_parameter(lifetime) && !self.behind.contains(lifetime) {
            self.outlives(lifetime);
        }
    }

    fn visit_type_path_mut(&mut self, ty: &mut TypePath) {
        let segments = &ty.path.segments;
        let mut params = self.generics.type_params();
        let is_own = params.any(|param| segments.first().is_some_and(|it| it.ident == param.ident));
        if is_own && segments.iter().all(|segment| segment.arguments.is_none()) {
            return self.outlives(ty);
        }
        if self.borrows(ty) && self.seen.insert(ty.to_token_stream().to_string()) {
            let mut borrower = Type::Path(ty.clone());
            make_static(&mut borrower);
            self.borrowers.push(borrower);
        }
        visit_mut::visit_type_path_mut(self, ty);
    }

    // These may bind lifetimes of their own.
    fn visit_type_fn_ptr_mut(&mut self, _: &mut syn::TypeFnPtr) {}
    fn visit_trait_bound_mut(&mut self, _: &mut syn::TraitBound) {}
    fn visit_expr_mut(&mut self, _: &mut syn::Expr) {}
}
