//! Removes code that `cfg` disables from a node's expression, so that it makes no edge and shadows
//! no name.
//!
//! Enabled code keeps its attributes, which rustc evaluates the same way.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Expr};

use super::reader::Reader;
use crate::syntax::{Work, all_tokens, is_word, macro_lists};

/// Whether the word `cfg` occurs in `syntax`. Most nodes have none, and skip the removal.
pub fn may_be_in(syntax: impl ToTokens) -> bool {
    all_tokens(syntax).any(|token| is_word(&token, "cfg"))
}

pub fn remove(expr: &mut Expr, reader: &mut Reader) {
    Remover(reader).visit_expr_mut(expr);
}

/// Skips the nodes in the bodies, which were handled when they were parsed.
pub fn remove_in_work(work: &mut Work, reader: &mut Reader) {
    let (expr, bodies) = match work {
        Work::Expr(expr) => (expr, &mut [][..]),
        Work::Branch(selector, bodies) => (selector, &mut bodies[..]),
        Work::Loop(selector, body) => (selector, std::slice::from_mut(body)),
        Work::Child(child) => {
            let arguments = &mut child.arguments;
            arguments.retain(|argument| Remover(reader).is_enabled(argument));
            return arguments.iter_mut().for_each(|expr| remove(expr, reader));
        }
    };
    remove(expr, reader);
    for last in bodies.iter_mut().filter_map(|body| body.last.as_mut()) {
        remove_in_work(last, reader);
    }
}

struct Remover<'a, 'r>(&'a mut Reader<'r>);

impl Remover<'_, '_> {
    /// syn may keep an element's attributes on its first operand, so they are read from its tokens.
    fn is_enabled(&mut self, element: &impl ToTokens) -> bool {
        let leading = |input: ParseStream| {
            let attrs = Attribute::parse_outer(input)?;
            input.parse::<TokenStream>().map(|_| attrs)
        };
        let attrs = leading.parse2(element.to_token_stream());
        let mut attrs = attrs.unwrap_or_default();
        attrs.retain(|attr| may_be_in(attr));
        self.0.configure(&mut attrs)
    }

    fn list<T: ToTokens, P>(&mut self, list: &mut Punctuated<T, P>) {
        let pairs = std::mem::take(list).into_pairs();
        *list = pairs.filter(|pair| self.is_enabled(pair.value())).collect();
    }
}

impl VisitMut for Remover<'_, '_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Array(syn::ExprArray { elems, .. })
            | Expr::Call(syn::ExprCall { args: elems, .. })
            | Expr::MethodCall(syn::ExprMethodCall { args: elems, .. })
            | Expr::Tuple(syn::ExprTuple { elems, .. }) => self.list(elems),
            Expr::Closure(closure) => self.list(&mut closure.inputs),
            Expr::Match(choice) => choice.arms.retain(|arm| self.is_enabled(arm)),
            Expr::Struct(value) => self.list(&mut value.fields),
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        block.stmts.retain(|stmt| self.is_enabled(stmt));
        visit_mut::visit_block_mut(self, block);
    }

    fn visit_pat_struct_mut(&mut self, pat: &mut syn::PatStruct) {
        self.list(&mut pat.fields);
        visit_mut::visit_pat_struct_mut(self, pat);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        let lists = may_be_in(&call.tokens).then(|| macro_lists(call));
        let Some(mut lists) = lists.flatten() else {
            return;
        };
        for list in &mut lists {
            self.list(list);
            list.iter_mut().for_each(|expr| self.visit_expr_mut(expr));
        }
        call.tokens = lists.into_token_stream();
    }

    // A nested item cannot use graph names.
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
