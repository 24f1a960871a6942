//! Gives `out` the value of each [end](crate::lower::last) of a node that fills it.
//!
//! A value of the node's type is stored and `()` is not; the runtime's `last` tells them apart. A
//! call that itself writes `out` has filled it, so its result is not stored.

use std::collections::HashSet;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Ident, Lifetime, parse_quote_spanned};

use super::{Access, Rewriter, mentions};
use crate::lower::exits::panics;
use crate::lower::last;
use crate::lower::names::Entry;
use crate::syntax::{Place, generated, is_punct, lone_name, text, unparenthesized};

/// What a node that fills `out` does with a value of another type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fill {
    /// Warn, as the expression may be there for its effect.
    Lenient,
    /// Fail, as nothing else could have filled `out`.
    Strict,
}

/// Methods that only deal with a call's failure.
const CHECKS: [&str; 4] = ["expect", "map_err", "ok", "unwrap"];

fn local(name: impl std::fmt::Display) -> Ident {
    format_ident!("__{name}", span = Span::mixed_site())
}

/// The label of the block around the whole expression, after which waiting values are stored.
pub fn label() -> Lifetime {
    Lifetime::new("'__node", Span::mixed_site())
}

impl Rewriter<'_> {
    /// Whether `out` cannot be written here, so that a value must wait for the expression's end.
    pub(super) fn must_wait(&self) -> bool {
        self.locals.any_borrow() || self.locals.shadows("out")
    }

    /// Rewrites one end to an expression that stores it.
    pub(super) fn end(&mut self, mut end: Expr, fill: Fill) -> Expr {
        let hiding = last::hiding_macros(&mut end);
        let written = end.clone();
        let start = self.log.len();
        self.visit_expr_mut(&mut end);
        let outs = self.log[start..].iter().filter(|mention| mention.is_out());
        let access = outs.clone().map(|out| out.access).max();
        let count = outs.count();
        let span = generated(written.span());
        let call = callee(&written, false).filter(|_| fill == Fill::Lenient);
        let is_single = matches!(self.own, Some(Entry::Single(_)));

        if access == Some(Access::Write) && call.is_some() && lends_out(&written) {
            return Expr::Verbatim(quote_spanned!(span=> { #end; }));
        }
        // A macro may expand to statements, and only a statement may have an attribute.
        let first = end.to_token_stream().into_iter().next();
        if matches!(end, Expr::Macro(_)) || first.is_some_and(|first| is_punct(&first, '#')) {
            end = Expr::Verbatim(quote_spanned!(span=> { #end }));
        }
        let is_probed = access == Some(Access::Unknown)
            && !self.must_wait()
            && !self.is_slice()
            && can_probe(&written, count);
        let may_write = call.is_some() && access >= Some(Access::Unknown);
        let is_hidden = !hiding.is_empty();
        // A slice cannot be moved, so only an array or a `Vec` can wait to be stored.
        let is_local = lone_name(&end).is_some();
        let is_unsized = self.is_slice() && is_place(&written) && !is_local;
        let hides_write = hiding.into_iter().any(|tokens| mentions(tokens, "out"));
        let statements =
            if !is_single || is_unsized && self.must_wait() || self.is_slice() && is_hidden {
                let borrow =
                    (self.is_slice() && is_place(&written)).then(|| quote_spanned!(span=> &));
                quote_spanned!(span=> __rt::last::Dropped { value: #borrow #end }.not_stored();)
            } else if may_write && !is_probed || hides_write && fill == Fill::Lenient {
                quote_spanned!(span=> __rt::last::Dropped { value: #end }.may_write_out();)
            } else if may_write {
                self.store_unless_written(&written, &end, span)
            } else if self.is_slice() && self.must_wait() {
                self.store(&end, Fill::Lenient, &[], span)
            } else if self.is_slice() {
                self.copy_slice(&end, fill, span)
            } else if fill == Fill::Strict && access.is_none() && !self.must_wait() {
                self.assign(&written, &end, span)
            } else {
                let aliases = call.map_or_else(Vec::new, |_| self.mutable_aliases(start));
                self.store(&end, fill, &aliases, span)
            };
        // The end may diverge.
        let allow = quote_spanned!(span=> #[allow(unreachable_code)]);
        let warn = quote!(#[warn(deprecated)]);
        let warn = self.graph.has_deprecated.then_some(warn);
        Expr::Verbatim(quote_spanned!(span=> { #allow #warn { #statements } }))
    }

    fn is_slice(&self) -> bool {
        self.graph.gives_slice(self.node)
    }

    /// The parameter for `out`. This does not count as the user naming `out`.
    fn out(&mut self, span: Span) -> Ident {
        // With a span of the user's, as the lint in `store_unless_written` needs.
        let name = Ident::new("out", self.node.name.span().located_at(span));
        let place = Place::whole(name);
        let index = self.add_param(&place, true, Access::Write);
        index.map_or(place.name, |index| self.params[index].local.clone())
    }

    fn assign(&mut self, written: &Expr, end: &Expr, span: Span) -> TokenStream {
        let out = self.out(span);
        if callee(written, false).is_none() {
            return quote_spanned!(span=> *#out = #end;);
        }
        let source = source(span);
        quote_spanned! {span=>
            if let __rt::Some(#source) = __rt::last::target(&*#out).of(&{ #end }).source() {
                __rt::last::assign(&mut *#out, #source);
            }
        }
    }

    fn copy_slice(&mut self, end: &Expr, fill: Fill, span: Span) -> TokenStream {
        let out = self.out(span);
        let source = source(span);
        let method = match fill {
            Fill::Lenient => quote_spanned!(span=> last_slice),
            Fill::Strict => quote_spanned!(span=> source),
        };
        // Printed as an expression, it gets the parentheses that it needs.
        let mut borrowed: syn::ExprReference = parse_quote_spanned!(span=> &());
        *borrowed.expr = end.clone();
        quote_spanned! {span=>
            if let __rt::Some(#source) = __rt::last::target(&*#out).of(#borrowed).#method() {
                <[_]>::copy_from_slice(#out, #source);
            }
        }
    }

    fn store(&mut self, end: &Expr, fill: Fill, aliases: &[Ident], span: Span) -> TokenStream {
        let out = self.out(span);
        let kept = local("kept");
        let method = match fill {
            Fill::Lenient => quote_spanned!(span=> last_value),
            Fill::Strict => quote_spanned!(span=> only_value),
        };
        if !self.must_wait() {
            return quote_spanned! {span=>
                let #kept = __rt::last::target(&*#out).of(#end).#method();
                __rt::last::Store::store(#kept, &mut *#out);
            };
        }
        let target = local("target");
        let slot = local(format_args!("end{}", self.waiting));
        self.waiting += 1;
        let checks = aliases.iter().map(|alias| {
            quote_spanned!(generated(alias.span())=> __rt::last::Overwrite(&#kept, &#alias).overwrites_out();)
        });
        // Unreachable code has types but no borrows, so it can name a local that has moved.
        let checks = (!aliases.is_empty())
            .then(|| quote_spanned!(span=> if false { ::core::unreachable!(); #(#checks)* }));
        quote_spanned! {span=>
            let #kept = #target.of(#end).#method();
            #checks
            #slot = __rt::Some(#kept);
        }
    }

    /// Stores the end's value unless the end wrote `out`. Only rustc knows whether a method takes
    /// `&mut self`, so `out` goes through a probe that records a mutable borrow.
    fn store_unless_written(&mut self, written: &Expr, end: &Expr, span: Span) -> TokenStream {
        let out = self.out(span);
        let kept = local("kept");
        let wrote = local("wrote");
        let target = local("target");
        let at = written.span();
        let is_own_method = match callee(written, true) {
            Some(Expr::MethodCall(call)) => is_in_out(&call.receiver),
            _ => false,
        };
        // A result of the node's type is dropped exactly if both variables need their `mut`. Lints
        // are silent on a macro's own tokens, so these have the user's span.
        let reason = "this calls a method that writes `out`, so its value is dropped; assign the \
                      value to `out` to keep it, or end the expression with `;`";
        let level = match is_own_method {
            true => quote_spanned!(span=> #[allow(unused_mut)]),
            false => quote_spanned!(at=> #[expect(unused_mut, reason = #reason)]),
        };
        let value = Ident::new("dag_last_value", at);
        let variables = quote_spanned!(at=> (mut #out, mut #value));
        quote_spanned! {span=>
            let #target = __rt::last::target(&*#out);
            let mut #wrote = false;
            let #kept = {
                let #kept = __rt::last::WriteProbe(&mut *#out, &mut #wrote);
                #level
                let #variables;
                #out = #kept;
                #value = #target.of(#end).last_value();
                #value.touch();
                #value
            };
            if !#wrote { __rt::last::Store::store(#kept, &mut *#out); }
        }
    }

    /// The locals named since `start` that may borrow `out` mutably.
    fn mutable_aliases(&self, start: usize) -> Vec<Ident> {
        let mut seen = HashSet::new();
        let is_alias = |mention: &&super::aliases::Mention| {
            let local = mention.local.filter(|&local| seen.insert(local));
            local.and_then(|local| self.locals.borrow(local)) >= Some(Access::Unknown)
        };
        let aliases = self.log[start..].iter().filter(is_alias);
        aliases.map(|mention| mention.name.clone()).collect()
    }

    /// Stores the values that had to wait, once the locals of `expr` are gone.
    pub(super) fn store_waiting(&mut self, expr: &mut Expr) {
        if self.waiting == 0 {
            return;
        }
        let span = generated(expr.span());
        let target = local("target");
        let slots = (0..self.waiting).map(|index| local(format_args!("end{index}")));
        let slots = Vec::from_iter(slots);
        let whole = &*expr;
        let label = label();
        let out = self.out(span);
        *expr = Expr::Verbatim(quote_spanned! {span=> {
            let #target = __rt::last::target(&*#out);
            #(let mut #slots = __rt::None;)*
            #label: { #whole; }
            #[allow(unreachable_code)]
            { #(__rt::last::Store::store(#slots, #out);)* }
        }});
    }
}

/// The local for a value that is about to be copied to `out`.
fn source(at: Span) -> Ident {
    Ident::new("__source", Span::mixed_site().located_at(at))
}

/// The call or macro that gives `expr` its value, if any. With `skip_checks` it looks through
/// [`CHECKS`] such as `.unwrap()`.
fn callee(expr: &Expr, skip_checks: bool) -> Option<&Expr> {
    let expr = unparenthesized(expr);
    match expr {
        Expr::Await(inner) => callee(&inner.base, skip_checks),
        Expr::Try(inner) => callee(&inner.expr, skip_checks),
        Expr::MethodCall(call) if skip_checks && CHECKS.contains(&&*text(&call.method)) => {
            callee(&call.receiver, true).or(Some(expr))
        }
        Expr::Async(_) | Expr::Call(_) | Expr::MethodCall(_) => Some(expr),
        Expr::Macro(_) if !panics(expr) => Some(expr),
        _ => None,
    }
}

fn is_place(expr: &Expr) -> bool {
    match unparenthesized(expr) {
        Expr::Unary(unary) => matches!(unary.op, syn::UnOp::Deref(_)),
        other => matches!(other, Expr::Field(_) | Expr::Index(_) | Expr::Path(_)),
    }
}

/// Whether it is a call that is itself given `&mut out`, or a part of it.
fn lends_out(expr: &Expr) -> bool {
    let is_lent = |argument: &Expr| match unparenthesized(argument) {
        Expr::Reference(borrow) => borrow.mutability.is_some() && is_in_out(&borrow.expr),
        _ => false,
    };
    match callee(expr, true) {
        Some(Expr::Call(call)) => call.args.iter().any(is_lent),
        Some(Expr::MethodCall(call)) => call.args.iter().chain([&*call.receiver]).any(is_lent),
        Some(Expr::Macro(call)) => crate::syntax::macro_lists(&call.mac)
            .is_some_and(|lists| lists.iter().flatten().any(is_lent)),
        _ => false,
    }
}

/// Whether it is `out`, or a field or an element of it.
fn is_in_out(place: &Expr) -> bool {
    match unparenthesized(place) {
        Expr::Field(part) => is_in_out(&part.base),
        Expr::Index(part) => is_in_out(&part.expr),
        other => lone_name(other).is_some_and(|name| text(name) == "out"),
    }
}

/// Whether an end that names `out` `count` times still compiles through the probe's `DerefMut`,
/// which allows no two-phase borrows, disjoint field borrows or format captures.
fn can_probe(end: &Expr, count: usize) -> bool {
    struct Conflict {
        is_named_again: bool,
        found: bool,
    }

    impl VisitMut for Conflict {
        fn visit_expr_mut(&mut self, expr: &mut Expr) {
            self.found |= match &*expr {
                Expr::MethodCall(call) => is_in_out(&call.receiver) && mentions(&call.args, "out"),
                Expr::Index(part) => is_in_out(&part.expr) && mentions(&part.index, "out"),
                Expr::Field(_) => self.is_named_again && is_in_out(expr),
                _ => false,
            };
            visit_mut::visit_expr_mut(self, expr);
        }

        fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
            self.found |= self.is_named_again && mentions(&call.tokens, "out")
                || crate::lower::format::is_captured(&call.tokens, "out");
        }
    }

    let mut conflict = Conflict {
        is_named_again: count > 1,
        found: false,
    };
    conflict.visit_expr_mut(&mut end.clone());
    !conflict.found
}
