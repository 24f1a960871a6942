//! What the patterns of a `match` or an `if let` bind for its bodies.
//!
//! Each node is a function of its own, which cannot see a binding. So one that names a binding
//! matches the value again, which is the same as long as that value cannot change.

use proc_macro2::Span;
use quote::ToTokens;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr, Ident, Pat, UnOp, parse_quote_spanned};

use super::Lowering;
use super::names::Entry;
use super::rewrite::{lone_name, mentions};
use crate::model::Source;
use crate::syntax::text;

/// A pattern that has matched, for the length of a body.
#[derive(Clone)]
pub struct Matched {
    pattern: Pat,
    value: Expr,
    names: Vec<Ident>,
    /// Whether a guard chose among alternatives, so that the pattern alone may bind otherwise.
    is_ambiguous: bool,
}

/// The patterns that bind names in one of a selector's bodies.
pub fn matched(selector: &Expr, body: usize) -> Vec<Matched> {
    let mut all = match selector {
        Expr::Match(selector) => vec![Matched::new(&selector.arms[body].pat, &selector.expr)],
        Expr::If(selector) if body == 0 => {
            let (mut all, mut pending) = (Vec::new(), vec![&*selector.cond]);
            while let Some(condition) = pending.pop() {
                match condition {
                    Expr::Let(test) => all.push(Matched::new(&test.pat, &test.expr)),
                    Expr::Binary(both) if matches!(both.op, BinOp::And(_)) => {
                        pending.extend([&*both.right, &*both.left])
                    }
                    _ => {}
                }
            }
            all
        }
        _ => Vec::new(),
    };
    all.retain(|matched| !matched.names.is_empty());
    all
}

impl Matched {
    fn new(pattern: &Pat, value: &Expr) -> Self {
        struct Finder(Vec<Ident>, bool);

        impl VisitMut for Finder {
            fn visit_pat_or_mut(&mut self, pat: &mut syn::PatOr) {
                self.1 = true;
                visit_mut::visit_pat_or_mut(self, pat);
            }

            fn visit_pat_ident_mut(&mut self, pat: &mut syn::PatIdent) {
                // A capital marks a constant or a variant.
                self.0.extend(
                    Some(pat.ident.clone())
                        .filter(|name| !text(name).starts_with(char::is_uppercase)),
                );
                visit_mut::visit_pat_ident_mut(self, pat);
            }
        }

        let is_guarded = matches!(pattern, Pat::Guard(_));
        let mut pattern = match pattern {
            Pat::Guard(guarded) => (*guarded.pat).clone(),
            other => other.clone(),
        };
        let mut finder = Finder(Vec::new(), false);
        finder.visit_pat_mut(&mut pattern);
        Self {
            pattern,
            value: value.clone(),
            names: finder.0,
            is_ambiguous: is_guarded && finder.1,
        }
    }
}

impl Lowering {
    /// Lowers a body in which these patterns hold.
    pub(super) fn with_patterns<T>(
        &mut self,
        patterns: Vec<Matched>,
        body: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (outer, mut hidden) = (self.matched.clone(), Vec::new());
        for matched in patterns {
            let mut names = matched.names.clone();
            let obstacle = self.obstacle(&matched);
            if obstacle.is_none() {
                // The `match` shadows a graph name by itself, and may need it for its own value.
                names.retain(|name| self.names.get(&text(name)).is_none());
                self.matched.push(matched);
            } else if self
                .matched
                .iter()
                .flat_map(|outer| &outer.names)
                .any(|name| names.contains(name))
            {
                // An outer pattern would bind the name that this one hides.
                names.extend(self.matched.drain(..).flat_map(|outer| outer.names));
            }
            let why =
                obstacle.unwrap_or("only the body's expressions can; name it in one of those");
            hidden.push(self.names.hide(&names, || Entry::Binding(why)));
        }
        let lowered = body(self);
        hidden
            .into_iter()
            .rev()
            .for_each(|hidden| self.names.restore(hidden));
        self.matched = outer;
        lowered
    }

    /// Why matching `matched` again might not bind the same values, with the way out.
    fn obstacle(&self, matched: &Matched) -> Option<&'static str> {
        if self.graph.options.executors.cuda.is_some() {
            Some(
                "CUDA records every body, whichever pattern matches; name the matched value itself",
            )
        } else if matched.is_ambiguous {
            Some("a guard chooses among its `|` alternatives; give each an arm of its own")
        } else if !self.is_settled(&matched.value) {
            Some(
                "each of its nodes matches again, and this value could change; make it a node, and match that",
            )
        } else {
            None
        }
    }

    fn is_settled(&self, value: &Expr) -> bool {
        match value {
            Expr::Field(part) => self.is_settled(&part.base),
            Expr::Paren(inner) => self.is_settled(&inner.expr),
            Expr::Group(inner) => self.is_settled(&inner.expr),
            Expr::Reference(borrow) => self.is_settled(&borrow.expr),
            Expr::Unary(unary) => {
                matches!(unary.op, UnOp::Deref(_)) && self.is_settled(&unary.expr)
            }
            Expr::Tuple(tuple) => tuple.elems.iter().all(|element| self.is_settled(element)),
            other => match lone_name(other).and_then(|name| self.names.get(&text(name))) {
                Some(&Entry::Single(source @ Source::State(_))) => self.graph.is_delay(source),
                entry => entry.is_some(),
            },
        }
    }

    /// `expr`, inside a `match` for each pattern whose bindings it names.
    pub(super) fn with_bindings(&self, expr: &Expr) -> Expr {
        let wrap = |expr: Expr,
                    Matched {
                        pattern,
                        value,
                        names,
                        ..
                    }: &Matched| {
            if !names
                .iter()
                .any(|name| mentions(expr.to_token_stream(), &text(name)))
            {
                return expr;
            }
            parse_quote_spanned! {Span::call_site()=>
                match #value {
                    #[allow(unused_variables)]
                    #pattern => #expr,
                    #[allow(unreachable_patterns)]
                    _ => ::core::unreachable!(),
                }
            }
        };
        self.matched.iter().rev().fold(expr.clone(), wrap)
    }
}
