//! Branches and loops. Each body is a scope, and its last expression is a hidden node there.

use syn::{Expr, Ident};

use super::names::Entry;
use super::parts::Parts;
use super::rewrite::mentions;
use super::{Lowering, patterns};
use crate::ids::{NodeId, ScopeId};
use crate::model::{Kind, Node, Role, Scope, Source, Start, StorageClass, Value};
use crate::syntax::{Body, Work, text};

/// What a body needs to know of the node that it belongs to.
#[derive(Clone, Copy)]
pub struct Outer<'a> {
    pub node: NodeId,
    /// What `out` means.
    pub own: &'a Entry,
    /// Whether the node is a buffer.
    pub fills: bool,
}

impl Lowering {
    pub(super) fn control(&mut self, outer: Outer, work: Work, max_iterations: Option<Expr>) {
        let Outer { node, own, fills } = outer;
        let (selector, bodies, is_loop) = match work {
            Work::Branch(selector, bodies) => (selector, bodies, false),
            Work::Loop(mut selector, mut body) => {
                self.fuse_while_let(&mut selector, &mut body);
                (selector, vec![body], true)
            }
            Work::Expr(expr) => {
                self.expression(node, Some(own), &expr, fills);
                return;
            }
            Work::Child(_) => return,
        };
        let returns = !fills && !matches!(own, Entry::Effect);
        if returns && bodies.len() < 2 && matches!(*selector, Expr::If(_)) {
            let message = "this `if` gives a value, so it needs an `else`";
            self.errors.at(bodies[0].span, message);
        }
        self.graph.nodes[node].kind = Kind::Branch(Vec::new());
        self.expression(node, None, &selector, false);
        if is_loop {
            self.graph.nodes[node].kind = Kind::Loop {
                body: self.graph.scopes.next_id(),
                max_iterations,
            };
        }

        let mut scopes = Vec::new();
        let mut binds = false;
        for (index, body) in bodies.into_iter().enumerate() {
            if returns && body.last.is_none() {
                let message = "this body must end in an expression that gives the node's value";
                self.errors.at(body.span, message);
            }
            let patterns = self.patterns(node, &selector, index, &body);
            binds |= !patterns.is_empty();
            let lower = |lowering: &mut Self| lowering.body(outer, body, is_loop);
            scopes.push(self.with_patterns(patterns, lower));
        }
        // The selector uses its bindings only in guards.
        let allow = binds.then(|| syn::parse_quote!(#[allow(unused_variables, unused_mut)]));
        self.graph.nodes[node].attrs.extend(allow);
        self.graph.nodes[node].scratch = Some(self.add_buffer(node, None));
        if !is_loop {
            self.graph.nodes[node].kind = Kind::Branch(scopes);
        }
    }

    fn body(&mut self, outer: Outer, body: Body, is_loop: bool) -> ScopeId {
        let scope = self.graph.scopes.push(Scope {
            owner: Some(outer.node),
            ..Scope::default()
        });
        let declare = |node| self.declare_node(scope, node);
        let nodes = Vec::from_iter(body.nodes.into_iter().map(declare));
        let inner: Vec<String> = nodes.iter().map(|(_, node)| text(&node.name)).collect();
        for (id, node) in nodes {
            self.node(id, node);
        }
        if let Some(work) = body.last {
            let owner = &self.graph.nodes[outer.node];
            let name = owner.name.clone();
            let values = owner.values.clone();
            let mut lints = owner.attrs.clone();
            lints.retain(|attr| attr.path().is_ident("allow"));
            // While `out` changes, the loop's name must go on meaning the value so far.
            let word = text(&name);
            let is_named = names_node(&work, &word)
                || self.bound_from(&word).any(|part| names_node(&work, &part));
            let snapshot = (is_loop && is_named).then(|| self.snapshot(scope, outer.own, &name));
            let hidden = snapshot.map(|entry| self.names.hide([&name], &entry));
            let node = self.add_node(scope, &name, Role::Last);
            self.graph.nodes[node].values = values;
            self.graph.nodes[node].attrs = lints;
            self.control(Outer { node, ..outer }, *work, None);
            self.names.restore(hidden.unwrap_or_default());
        }
        inner.iter().for_each(|name| self.names.remove(name));
        scope
    }

    /// Whether the last expression of any body names `out`.
    pub(super) fn names_out(&self, node: NodeId, work: &Work) -> bool {
        let selector = match work {
            Work::Expr(expr) => return self.expr_names_out(node, expr),
            Work::Branch(selector, _) | Work::Loop(selector, _) => selector,
            Work::Child(_) => return false,
        };
        work.bodies().iter().enumerate().any(|(index, body)| {
            let bound = patterns::bound(selector, index);
            let is_hidden = bound.iter().any(|name| name == "out");
            !is_hidden && body.last.iter().any(|last| self.names_out(node, last))
        })
    }

    /// Whether the node is a last expression of a loop, however deep in its branches.
    pub(super) fn ends_a_pass(&self, node: &Node) -> bool {
        let outer = |node: &&Node| self.graph.owner(node).filter(|_| node.role == Role::Last);
        std::iter::successors(outer(&node), outer)
            .any(|outer| matches!(outer.kind, Kind::Loop { .. }))
    }

    /// Adds a hidden copy of each of a loop's values, and returns the entry that names the copies.
    fn snapshot(&mut self, scope: ScopeId, own: &Entry, name: &Ident) -> Entry {
        let mut copy = |source: Source| {
            let Source::Value(value) = source else {
                return source;
            };
            let node = self.add_node(scope, name, Role::Snapshot);
            let id = self.graph.values.next_id();
            let class = StorageClass::Arena(self.add_buffer(node, Some(id)));
            let original = self.graph.values[value].clone();
            self.graph.nodes[node].start = Start::As(source, original.ident.span());
            self.graph.nodes[node].values.push(id);
            Source::Value(self.graph.values.push(Value {
                node,
                class,
                named: true,
                ..original
            }))
        };
        match own {
            Entry::Single(source) => Entry::Single(copy(*source)),
            Entry::Ports(ports) => {
                let ports = ports.all().iter();
                let copies = ports.map(|(port, source)| (port.clone(), copy(*source)));
                Entry::Ports(Parts::new(copies))
            }
            other => other.clone(),
        }
    }
}

/// Whether an expression that runs while `out` is borrowed may name this node.
fn names_node(work: &Work, name: &str) -> bool {
    match work {
        Work::Expr(expr) => mentions(expr, name),
        // A body that uses a pattern's binding matches the selector's value again.
        Work::Branch(selector, bodies) => {
            let rematched =
                (0..bodies.len()).any(|body| !patterns::bound(selector, body).is_empty());
            (rematched && mentions(selector, name))
                || work.lasts().any(|last| names_node(last, name))
        }
        Work::Loop(..) | Work::Child(_) => false,
    }
}
