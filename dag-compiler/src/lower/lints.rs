//! Common mistakes that rustc would report without a useful fix.

use quote::{ToTokens, quote};
use syn::{Error, Expr, Ident, Type, WherePredicate};

use super::names::Entry;
use super::rewrite::mentions;
use super::{Lowering, edges};
use crate::ids::NodeId;
use crate::model::{Body, Source};
use crate::syntax::{text, ungroup};

impl Lowering {
    pub(super) fn lint(&mut self) {
        self.initial_values();
        for (node, name) in std::mem::take(&mut self.called) {
            self.called_closure(node, &name);
        }
    }

    fn initial_values(&mut self) {
        let graph = &mut self.graph;
        if !graph.has_const_new() {
            return;
        }
        let values = graph.states.iter_mut();
        for value in values.filter_map(|state| state.initial.as_mut()) {
            ungroup(value);
            if is_never_constant(value) {
                let message = "this is not constant, but `new` is a `const fn`; add \
                               `#[dag(const_new = false)]` to the graph";
                let error = Error::new_spanned(&*value, message);
                *value = self.errors.recover_expr(&*value, error);
            }
        }
    }

    /// Reports `name(..)`, which calls a function, if the graph has an unread closure of that name.
    fn called_closure(&mut self, node: NodeId, name: &Ident) {
        let (source, variable) = match self.names.get(&text(name)) {
            Some(&Entry::Single(source @ Source::Input(at))) => (source, &self.graph.inputs[at]),
            Some(&Entry::Single(source @ Source::State(at))) => (source, &self.graph.states[at]),
            _ => return,
        };
        if variable.named || !self.is_callable(&variable.ty.element) {
            return;
        }
        edges::note_read(&mut self.graph, source);
        let message = format!(
            "a called name is a function; to call the graph's `{name}`, write `({name})(..)`"
        );
        // Written once more without a call, the name is not looked up as a function.
        if let Some(Body { expr, .. }) = &mut self.graph.nodes[node].body {
            *expr = Expr::Verbatim(quote!(#expr; #name));
        }
        self.refuse(node, Error::new(name.span(), message));
    }

    fn is_callable(&self, ty: &Type) -> bool {
        let generics = &self.graph.generics;
        let mut words = ty.to_token_stream();
        let is_in_type = |name: &Ident| mentions(ty, &text(name));
        for param in generics.type_params() {
            if is_in_type(&param.ident) {
                param.bounds.to_tokens(&mut words);
            }
        }
        for predicate in generics.where_clause.iter().flat_map(|all| &all.predicates) {
            let WherePredicate::Type(predicate) = predicate else {
                continue;
            };
            let bounded = crate::syntax::generics::bare_type(&predicate.bounded_ty);
            if bounded.is_some_and(|path| path.get_ident().is_some_and(is_in_type)) {
                predicate.bounds.to_tokens(&mut words);
            }
        }
        mentions(&words, "fn") || mentions(&words, "Fn") || mentions(&words, "FnMut")
    }
}

/// Recognises only the calls that cannot be the user's own `const fn`.
fn is_never_constant(value: &Expr) -> bool {
    match value {
        Expr::Macro(call) => {
            let path = &call.mac.path;
            let is_empty = call.mac.tokens.is_empty();
            path.is_ident("format") || path.is_ident("vec") && !is_empty
        }
        Expr::Call(call) => crate::syntax::generics::bare_callee(&call.func).is_some_and(|path| {
            let names = path.segments.iter().map(|segment| text(&segment.ident));
            names.eq(["Default", "default"])
        }),
        _ => false,
    }
}
