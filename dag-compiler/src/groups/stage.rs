//! The node and the states that one stage makes for one member.

use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{Expr, Ident, parse_quote, parse_quote_spanned};

use super::catalog::{Catalog, Entry};
use super::select::Step;
use super::spread;
use super::walk::{self, Edit, Walker, free_name};
use crate::syntax::locals::Locals;
use crate::syntax::{
    Item, Node, NodeAttrs, NodeType, Variable, Work, dotted, generated, text, with_span,
};

/// The states, then the node.
pub fn items(step: &Step, catalog: &Catalog) -> syn::Result<Vec<Item>> {
    let Step {
        stage, from, to, ..
    } = step;
    let mut own = OwnNames {
        step,
        catalog,
        error: None,
    };
    let mut call = stage.call.clone();
    Walker::new(&mut own).visit_expr_mut(&mut call);
    if let Some(error) = own.error {
        return Err(error);
    }
    if let Expr::Call(syn::ExprCall { args, .. })
    | Expr::MethodCall(syn::ExprMethodCall { args, .. }) = &mut call
    {
        if !stage.in_place {
            args.insert(0, walk::reference(from));
        }
        if !stage.moved {
            let at = stage.ty.as_ref().map_or(from.origin, Spanned::span);
            args.push(parse_quote_spanned!(generated(at)=> &mut out));
        }
    }
    let suffix = &stage.suffix;
    if !suffix.is_empty() {
        call = parse_quote!(#call #suffix);
    }
    let node = Node {
        fn_attrs: [&step.group.attrs[..], &stage.fn_attrs].concat(),
        attrs: NodeAttrs {
            in_place: stage.in_place.then(|| walk::place(from, from.origin)),
            tags: Vec::new(),
            ..stage.attrs.clone()
        },
        name: to.place.name.clone(),
        ty: NodeType::One(Box::new((*to.ty).clone())),
        work: Some(Work::Expr(Box::new(call))),
    };
    let states = stage.states.iter().map(|state| {
        let name = state_name(step, &state.name);
        Item::State(Box::new(Variable {
            name,
            ..state.clone()
        }))
    });
    Ok(states.chain([Item::Node(Box::new(node))]).collect())
}

/// `smooth.left.state.filter`. The `state` segment keeps it distinct from any stage's node.
pub fn state_name(step: &Step, name: &Ident) -> Ident {
    let path = format!("{}.state.{}", step.to.path, text(name));
    dotted(&path, generated(name.span()))
}

/// Resolves names in a stage's call: a state to this member's copy, and a group to its member of
/// the same name.
struct OwnNames<'a> {
    step: &'a Step<'a>,
    catalog: &'a Catalog,
    error: Option<syn::Error>,
}

impl Edit for OwnNames<'_> {
    fn expr(&mut self, expr: &Expr, locals: &Locals) -> Option<Expr> {
        let states = &self.step.stage.states;
        let is_state = |name: &Ident| states.iter().any(|state| text(&state.name) == text(name));
        let is_group = |expr| {
            free_name(expr, locals)
                .is_some_and(|name| !is_state(name) && self.catalog.is_group(&text(name)))
        };
        // `dense.price`, `..dense` and `dense.len()` mean what they do in any node.
        let is_whole = match expr {
            Expr::Field(field) => {
                is_group(&field.base) && matches!(field.member, syn::Member::Named(_))
            }
            Expr::Range(range) => spread::selection(range, self.catalog, locals).is_some(),
            _ => spread::query(expr, self.catalog, locals)
                .is_some_and(|call| !free_name(&call.receiver, locals).is_some_and(is_state)),
        };
        if is_whole {
            return Some(expr.clone());
        }
        let name = free_name(expr, locals)?;
        if is_state(name) {
            let state = state_name(self.step, name);
            return Some(parse_quote!(#state));
        }
        let Some(Entry::Group(Some(_))) = self.catalog.get(&text(name)) else {
            return None;
        };
        let wanted = with_span(&self.step.to.name, name.span());
        match self.catalog.member(&text(name), &wanted) {
            Ok(member) => Some(walk::value(member, name.span())),
            Err(error) => {
                let message =
                    format!("in a stage, a group means its member of the same name, but {error}");
                self.error = Some(syn::Error::new(name.span(), message));
                None
            }
        }
    }
}
