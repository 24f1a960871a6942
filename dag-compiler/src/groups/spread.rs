//! Where a group stands for all of its members: `..dense`, `dense.len()`, `dense.names()`,
//! `#[after(dense)]` and `output dense;`.

use std::collections::HashSet;

use proc_macro2::Literal;
use quote::{ToTokens, format_ident};
use syn::visit_mut::VisitMut;
use syn::{Expr, ExprMethodCall, ExprRange, Ident, RangeLimits, parse_quote_spanned};

use super::catalog::{Catalog, Entry, Member};
use super::select::{Failure, Selector};
use super::totals::Totals;
use super::walk::{self, Edit, Walker, free_name};
use crate::errors::Errors;
use crate::limits;
use crate::syntax::group::Pipeline;
use crate::syntax::locals::Locals;
use crate::syntax::{
    Graph, Item, List, Node, Output, dotted, generated, integer_bytes, text, ungrouped,
    unparenthesized, with_span,
};

/// Expands every spread, leaving out the `dropped` members. With `None` every spread is empty, so
/// that only a node's hard dependencies remain.
pub fn all(
    graph: &mut Graph,
    catalog: &Catalog,
    totals: &mut Totals,
    dropped: Option<&HashSet<String>>,
    errors: &mut Errors,
) {
    let mut spreader = Spreader {
        catalog,
        totals,
        errors,
        dropped,
        failed: false,
    };
    graph.items.iter_mut().for_each(|item| spreader.item(item));
}

struct Spreader<'a, 't> {
    catalog: &'a Catalog,
    totals: &'a mut Totals<'t>,
    errors: &'a mut Errors,
    dropped: Option<&'a HashSet<String>>,
    /// Whether the item names a selection with an error.
    failed: bool,
}

impl Spreader<'_, '_> {
    fn item(&mut self, item: &mut Item) {
        self.failed = false;
        match item {
            Item::Node(node) => {
                Walker::new(self).node(node);
                node.work.take_if(|_| self.failed);
            }
            Item::Const(item) => Walker::new(self).visit_item_const_mut(item),
            Item::Input(variable) | Item::State(variable) => {
                let mut walker = Walker::new(self);
                walker.visit_type_mut(&mut variable.ty);
                if let Some(initial) = &mut variable.initial {
                    walker.visit_expr_mut(initial);
                }
            }
            Item::Outputs(outputs) => {
                for output in std::mem::take(outputs) {
                    outputs.extend(self.outputs(output));
                }
            }
            _ => {}
        }
    }

    /// `output dense;` gives `price`, and `output dense as clean;` gives `clean_price`.
    fn outputs(&mut self, output: Output) -> Vec<Output> {
        let group = text(&output.place.name);
        let span = output.name.span();
        if output.place.port.is_some() || !self.catalog.is_group(&group) {
            return vec![output];
        }
        let one = |member: Member| {
            let name = match output.is_renamed {
                true => format_ident!("{}_{}", output.name, member.name),
                false => member.name.clone(),
            };
            Output {
                attrs: output.attrs.clone(),
                place: walk::place(&member, span),
                name: with_span(&name, span),
                is_renamed: true,
            }
        };
        let members = self.members(&output.place.name);
        let attrs = output.attrs.iter().map(limits::tokens).sum();
        if let Err(error) = self.totals.copy(attrs, members.len(), span) {
            self.errors.extend(error);
            return Vec::new();
        }
        members.into_iter().map(one).collect()
    }

    fn members(&mut self, selection: &impl ToTokens) -> Vec<Member> {
        let mut members = self.select(selection).unwrap_or_else(|error| {
            self.failed = true;
            self.errors.extend(error);
            Vec::new()
        });
        let dropped = self.dropped;
        members.retain(|member| dropped.is_some_and(|dropped| !dropped.contains(&member.path)));
        members
    }

    fn select(&mut self, selection: &impl ToTokens) -> Result<Vec<Member>, Failure> {
        let pipeline = Pipeline::selection(selection.to_token_stream())?;
        let (members, _) = Selector::new(self.catalog, self.totals, None).run(&pipeline)?;
        Ok(members)
    }

    /// The nodes that a name in `#[after]` stands for.
    fn after(&mut self, name: Ident) -> Vec<Ident> {
        let path = text(&name);
        let (group, member) = match path.split_once('.') {
            Some((group, member)) => (group, Some(member)),
            None => (&*path, None),
        };
        let members = match (self.catalog.get(group), member) {
            (Some(Entry::Group(None)), _) => return Vec::new(),
            (None, Some(_)) if self.catalog.is_disabled(group) => return Vec::new(),
            (Some(Entry::Group(Some(members))), None) => &members[..],
            (Some(Entry::Group(Some(_))), Some(member)) => {
                let found = self.catalog.member(group, &dotted(member, name.span()));
                let found = self.errors.keep(found);
                found.map_or(&[][..], std::slice::from_ref)
            }
            _ => return vec![name],
        };
        if let Err(error) = self.totals.pick(members, name.span()) {
            self.errors.extend(error);
            return Vec::new();
        }
        let nodes = members.iter().filter(|member| member.is_node);
        let nodes = Vec::from_iter(nodes.map(|member| walk::place(member, name.span()).name));
        if nodes.is_empty() && !members.is_empty() {
            let message = format!(
                "`{path}` holds no node, so nothing can run after it; name a group with a stage"
            );
            self.errors.at(name.span(), message);
        }
        nodes
    }
}

impl Edit for Spreader<'_, '_> {
    fn expr(&mut self, expr: &Expr, locals: &Locals) -> Option<Expr> {
        let call = query(expr, self.catalog, locals)?;
        let members = self.members(&call.receiver);
        let span = generated(call.method.span());
        let count = Literal::usize_suffixed(members.len());
        let names = members.iter().map(|member| text(&member.name));
        Some(match call.method == "len" {
            true => parse_quote_spanned!(span=> #count),
            // `[]` would have no type.
            false if members.is_empty() => parse_quote_spanned!(span=> [""; 0]),
            false => parse_quote_spanned!(span=> [#(#names),*]),
        })
    }

    fn list(&mut self, list: &mut List, locals: &Locals) {
        let trailing = list.trailing_punct();
        for element in std::mem::take(list) {
            let spread = match &element {
                Expr::Range(range) => selection(range, self.catalog, locals),
                _ => None,
            };
            match spread {
                Some(selection) => list.extend(self.members(selection).iter().map(walk::reference)),
                None => list.push(element),
            }
        }
        if trailing && !list.empty_or_trailing() {
            list.push_punct(Default::default());
        }
    }

    fn node(&mut self, node: &mut Node) {
        for name in std::mem::take(&mut node.attrs.after) {
            node.attrs.after.extend(self.after(name));
        }
        let of_ports = node.ty.ports().iter().flat_map(|port| &port.tags);
        if let Some(tag) = node.attrs.tags.iter().chain(of_ports).next() {
            let message =
                "only a value of the graph itself can be selected, so this node takes no tags";
            self.errors.at(tag.span(), message);
        }
    }
}

/// The call, if `expr` is a selection's `len()` or `names()`.
pub fn query<'e>(expr: &'e Expr, catalog: &Catalog, locals: &Locals) -> Option<&'e ExprMethodCall> {
    let Expr::MethodCall(call) = expr else {
        return None;
    };
    let is_plain = call.args.is_empty() && call.turbofish.is_none();
    let is_query = is_plain && (call.method == "len" || call.method == "names");
    // Without a `tag(..)` argument, `select(x).len()` calls the user's own function.
    let is_call = |pick: &Expr| matches!(pick, Expr::Call(_));
    let is_users =
        matches!(&*call.receiver, Expr::Call(select) if !select.args.iter().any(is_call));
    (is_query && !is_users && is_selection(&call.receiver, catalog, locals)).then_some(call)
}

/// What follows the `..`, if the range is a spread.
pub fn selection<'e>(range: &'e ExprRange, catalog: &Catalog, locals: &Locals) -> Option<&'e Expr> {
    let is_open = range.start.is_none() && matches!(range.limits, RangeLimits::HalfOpen(_));
    let end = range.end.as_deref()?;
    (is_open && is_selection(end, catalog, locals)).then_some(end)
}

/// Whether `expr` starts with a group or with a valid `select(..)`. The user may have a function
/// named `select` too.
fn is_selection(expr: &Expr, catalog: &Catalog, locals: &Locals) -> bool {
    match unparenthesized(expr) {
        Expr::Binary(binary) => is_selection(&binary.left, catalog, locals),
        Expr::MethodCall(call) => {
            call.method == "select" && is_selection(&call.receiver, catalog, locals)
        }
        Expr::Call(call) => {
            free_name(&call.func, locals).is_some_and(|name| name == "select")
                && call.args.iter().all(|pick| is_pick(pick, locals))
        }
        other => free_name(other, locals).is_some_and(|name| catalog.is_group(&text(name))),
    }
}

/// Whether `expr` is a valid argument of `select(..)`. A cast to an integer type is Rust, not a
/// rename.
fn is_pick(expr: &Expr, locals: &Locals) -> bool {
    match ungrouped(expr) {
        Expr::Cast(cast) => is_pick(&cast.expr, locals) && integer_bytes(&cast.ty).is_none(),
        Expr::Call(call) => free_name(&call.func, locals).is_some_and(|name| name == "tag"),
        Expr::Field(field) => free_name(&field.base, locals).is_some(),
        other => free_name(other, locals).is_some(),
    }
}
