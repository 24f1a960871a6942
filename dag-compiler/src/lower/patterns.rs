//! What the patterns of a `match` or an `if let` bind for its bodies.
//!
//! Each node is a separate function, which cannot see a binding. So a node that names one repeats
//! the match, which is sound as long as the matched value cannot change.

use proc_macro2::Span;
use quote::quote_spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr, Ident, Pat, UnOp, parse_quote, parse_quote_spanned};

use super::Lowering;
use super::names::Entry;
use super::rewrite::mentions;
use crate::ids::NodeId;
use crate::model::{Node, Role, Source};
use crate::syntax::{
    self, Body, NodeType, Place, Work, generated, is_capitalized, lone_name, text, unparenthesized,
};

/// A matched pattern, whose bindings are in scope in one body.
#[derive(Clone)]
pub struct Matched {
    pattern: Pat,
    value: Expr,
    names: Vec<Ident>,
    /// The `mut` bindings that only the body's last expression may change.
    frozen: Vec<Ident>,
    /// Whether a guard chose among `|` alternatives, so that the pattern alone may bind
    /// differently.
    is_ambiguous: bool,
}

/// The names that a selector's patterns bind for one of its bodies.
pub fn bound(selector: &Expr, body: usize) -> Vec<Ident> {
    let all = matched(selector, body).into_iter();
    all.flat_map(|matched| matched.names).collect()
}

/// The patterns that must match for one of a selector's bodies.
fn matched(selector: &Expr, body: usize) -> Vec<Matched> {
    match selector {
        Expr::Match(selector) => vec![Matched::new(&selector.arms[body].pat, &selector.expr)],
        Expr::If(selector) if body == 0 => {
            let tests = conjuncts(&selector.cond).into_iter();
            let matched = tests.filter_map(|test| match test {
                Expr::Let(test) => Some(Matched::new(&test.pat, &test.expr)),
                _ => None,
            });
            matched.collect()
        }
        _ => Vec::new(),
    }
}

/// The operands of a chain of `&&`.
fn conjuncts(condition: &Expr) -> Vec<&Expr> {
    let mut all = Vec::new();
    let mut pending = vec![condition];
    while let Some(condition) = pending.pop() {
        match condition {
            Expr::Binary(both) if matches!(both.op, BinOp::And(_)) => {
                pending.extend([&*both.right, &*both.left])
            }
            _ => all.push(condition),
        }
    }
    all
}

/// The tests of an `if let` chain that follow the pattern which binds `name`.
pub fn tests_after<'a>(selector: &'a Expr, name: &Ident) -> Vec<&'a Expr> {
    let Expr::If(selector) = selector else {
        return Vec::new();
    };
    let binds = |test: &&Expr| matches!(test, Expr::Let(test) if Matched::new(&test.pat, &test.expr).names.contains(name));
    let all = conjuncts(&selector.cond).into_iter();
    all.skip_while(|test| !binds(test)).skip(1).collect()
}

#[derive(Default)]
struct Bindings {
    names: Vec<Ident>,
    mutable: Vec<Ident>,
    binds_in_alternatives: bool,
}

impl Bindings {
    fn of(pattern: &mut Pat) -> Self {
        let mut bindings = Self::default();
        bindings.visit_pat_mut(pattern);
        bindings
    }

    fn add(&mut self, name: &Ident, is_mutable: bool) {
        if !self.names.contains(name) {
            self.names.push(name.clone());
            self.mutable.extend(is_mutable.then(|| name.clone()));
        }
    }
}

impl VisitMut for Bindings {
    fn visit_pat_or_mut(&mut self, pat: &mut syn::PatOr) {
        // Every alternative binds the same names, which distinguishes bindings from variants.
        let cases = Vec::from_iter(pat.cases.iter_mut().map(Self::of));
        let is_bound = |name: &Ident| cases.iter().all(|case| case.names.contains(name));
        for case in &cases {
            self.binds_in_alternatives |= case.names.iter().any(is_bound);
            for name in &case.names {
                self.add(name, case.mutable.contains(name));
            }
        }
    }

    fn visit_pat_ident_mut(&mut self, pat: &mut syn::PatIdent) {
        self.add(&pat.ident, pat.mutability.is_some() && pat.by_ref.is_none());
        visit_mut::visit_pat_ident_mut(self, pat);
    }
}

impl Matched {
    fn new(pattern: &Pat, value: &Expr) -> Self {
        let is_guarded = matches!(pattern, Pat::Guard(_));
        let mut pattern = match pattern {
            Pat::Guard(guarded) => (*guarded.pat).clone(),
            other => other.clone(),
        };
        let bindings = Bindings::of(&mut pattern);
        Self {
            pattern,
            value: value.clone(),
            names: bindings.names,
            frozen: bindings.mutable,
            is_ambiguous: is_guarded && bindings.binds_in_alternatives,
        }
    }
}

impl Lowering {
    /// The patterns that bind names in `body`, which is at `index` among those of `node`.
    pub(super) fn patterns(
        &mut self,
        node: NodeId,
        selector: &Expr,
        index: usize,
        body: &Body,
    ) -> Vec<Matched> {
        let mut all = matched(selector, index);
        for Matched { names, frozen, .. } in &mut all {
            names.retain(|name| !is_capitalized(name) || self.names.knows(&text(name)));
            frozen.retain(|name| self.may_lose_change(node, name, selector, body));
        }
        all.retain(|matched| !matched.names.is_empty());
        all
    }

    /// Whether `name` means what a pattern has bound, in the body that is being lowered.
    pub(super) fn is_binding(&self, name: &str) -> bool {
        let mut names = self.matched.iter().flat_map(|matched| &matched.names);
        names.any(|bound| text(bound) == name)
    }

    /// The bindings in scope that may refer to parts of the node `name`, so that using one reads
    /// that node.
    pub(super) fn bound_from(&self, name: &str) -> impl Iterator<Item = String> {
        let is_other = move |matched: &&Matched| !mentions(&matched.value, name);
        let from = self.matched.iter().skip_while(is_other);
        from.flat_map(|matched| matched.names.iter().map(text))
    }

    /// In a `while let` that holds no node, the test moves into the body. So it need not match
    /// again, and its temporaries last for the pass.
    pub(super) fn fuse_while_let(&self, selector: &mut Expr, body: &mut Body) {
        let (Expr::If(test), Some(Work::Expr(last))) = (&*selector, body.last.as_deref_mut())
        else {
            return;
        };
        let is_needed = |matched: &Matched| !self.is_immutable(&matched.value);
        let is_plain = body.nodes.is_empty() && !self.graph.options.on_cuda();
        if is_plain && matched(selector, 0).iter().any(is_needed) {
            let condition = &test.cond;
            let span = generated(test.if_token.span);
            **last = parse_quote_spanned!(span=> if #condition { #last } else { break });
            *selector = parse_quote_spanned!(span=> if true { 0 } else { 1 });
        }
    }

    /// Turns `#[in_place(binding)]` into the node's first statement, as only the node's expression
    /// can see the binding.
    pub(super) fn start_from_binding(&mut self, id: NodeId, node: &mut syntax::Node) {
        let is_binding = |place: &mut Place| self.is_binding(&text(&place.name));
        let Some(Place { name, port }) = node.attrs.in_place.take_if(is_binding) else {
            return;
        };
        let span = generated(name.span());
        let field = port.iter();
        let source = quote_spanned!(span=> &#name #(.#field)*);
        let out = Ident::new("out", name.span());
        let start = match self.graph.gives_slice(&self.graph.nodes[id]) {
            true => quote_spanned!(span=> <[_]>::copy_from_slice(&mut #out, #source)),
            false => quote_spanned! {span=>
                ::core::clone::Clone::clone_from(&mut #out, ::core::borrow::Borrow::borrow(#source))
            },
        };
        if let (Some(Work::Expr(expr)), NodeType::One(_)) = (&mut node.work, &node.ty) {
            **expr = parse_quote_spanned!(span=> { #start; #expr });
            return;
        }
        let message = format!(
            "here `{name}` is what the pattern binds, which only a node with one value and no body \
             can start as; copy it first, as in `node copy: Type = {name};`"
        );
        self.errors.at(name.span(), message);
        // It is still a buffer.
        node.attrs.zeroed = Some(span);
    }

    /// Lowers a body in which these patterns hold.
    pub(super) fn with_patterns<T>(
        &mut self,
        patterns: Vec<Matched>,
        body: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.matched.clone();
        let mut hidden = Vec::new();
        for matched in patterns {
            let mut names = matched.names.clone();
            let obstacle = self.obstacle(&matched);
            let mut outer_names = self.matched.iter().flat_map(|outer| &outer.names);
            if obstacle.is_none() {
                // The `match` shadows a graph name by itself, and may need it for its own value.
                names.retain(|name| self.names.get(&text(name)).is_none());
                self.matched.push(matched);
            } else if outer_names.any(|name| names.contains(name)) {
                // An outer pattern would bind the name that this one hides.
                names.extend(self.matched.drain(..).flat_map(|outer| outer.names));
            }
            let why =
                obstacle.unwrap_or("only the body's expressions can; name it in one of those");
            hidden.extend(self.names.hide(&names, &Entry::Binding(why)));
        }
        let lowered = body(self);
        self.names.restore(hidden);
        self.matched = outer;
        lowered
    }

    /// Why repeating the match might bind other values, and how to fix that.
    fn obstacle(&self, matched: &Matched) -> Option<&'static str> {
        Some(if self.graph.options.on_cuda() {
            "CUDA records every body, whichever pattern matches; name the matched value itself"
        } else if matched.is_ambiguous {
            "a guard chooses among its `|` alternatives; give each an arm of its own"
        } else if !self.is_immutable(&matched.value) {
            "each of its nodes matches again, and this value could change; make it a node, and match that"
        } else {
            return None;
        })
    }

    fn is_immutable(&self, value: &Expr) -> bool {
        match unparenthesized(value) {
            Expr::Field(part) => self.is_immutable(&part.base),
            Expr::Reference(borrow) => self.is_immutable(&borrow.expr),
            Expr::Unary(unary) => {
                matches!(unary.op, UnOp::Deref(_)) && self.is_immutable(&unary.expr)
            }
            Expr::Tuple(tuple) => tuple.elems.iter().all(|element| self.is_immutable(element)),
            other => match lone_name(other).and_then(|name| self.names.get(&text(name))) {
                Some(&Entry::Single(source @ Source::State(_))) => self.graph.is_delay(source),
                entry => entry.is_some(),
            },
        }
    }

    /// `expr`, inside a `match` for each pattern whose bindings it names.
    pub(super) fn with_bindings(&self, node: &Node, expr: Expr) -> Expr {
        let is_last = node.role == Role::Last && !self.ends_a_pass(node);
        let wrap = |expr: Expr, matched: &Matched| {
            let Matched { pattern, value, .. } = matched;
            let is_named = |name| mentions(&expr, &text(name));
            if !matched.names.iter().any(is_named) {
                return expr;
            }
            let freeze = |expr: Expr, name: &Ident| parse_quote!(match #name { #[allow(unused_variables)] #name => #expr });
            let frozen = matched.frozen.iter().filter(|_| !is_last);
            let expr: Expr = frozen.fold(expr, freeze);
            parse_quote_spanned! {Span::call_site()=>
                match #value {
                    #[allow(unused_variables, unused_mut)]
                    #pattern => #expr,
                    #[allow(unreachable_patterns)]
                    _ => ::core::unreachable!(),
                }
            }
        };
        self.matched.iter().rev().fold(expr, wrap)
    }
}
