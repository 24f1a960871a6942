//! The walk over an expression: what is in scope, and what each part does to the place it names.

use proc_macro2::Span;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr, Ident, Member, Pat, Stmt, UnOp, parse_quote_spanned};

use super::{Access, Rewriter, mentions};
use crate::lower::last;
use crate::lower::macros::may_hide;
use crate::lower::names::Entry;
use crate::lower::spelling::is_unique;
use crate::model::Source;
use crate::recovery;
use crate::syntax::{Place, locals, lone_name, text, ungroup};

impl Rewriter<'_> {
    /// Rewrites `expr`, which is followed by `.`, `[` or `?` if it is a `base`.
    pub(in crate::lower) fn place(&mut self, expr: &mut Expr, access: Access, base: bool) {
        ungroup(expr);
        if let Some((fill, end)) = self.fill.and_then(|fill| Some((fill, last::unmark(expr)?))) {
            return *expr = self.end(end, fill);
        }
        if let Some(name) = lone_name(expr) {
            self.log(name, access);
        }
        if let Some(place) = self.as_place(expr) {
            if place.port.is_some() {
                self.log(&place.name, access);
            }
            let value = self.dereference(&place, access);
            *expr = match (base, &value) {
                (true, Expr::Unary(_)) => parse_quote_spanned!(place.name.span()=> (#value)),
                _ => value,
            };
            return;
        }
        let written = lone_name(expr).filter(|_| access == Access::Write);
        if let Some(error) = written.and_then(|name| self.misspelt_out(name)) {
            return *expr = self.recover(error);
        }
        if let Some(source) = recovery::source(expr) {
            return self.names_out |= mentions(source, "out");
        }
        match expr {
            Expr::Field(field) => self.place(&mut field.base, access, true),
            Expr::Index(index) => {
                self.place(&mut index.expr, access, true);
                self.visit_expr_mut(&mut index.index);
            }
            Expr::Paren(paren) => self.place(&mut paren.expr, access, false),
            // What a pointer points to may be writable though the pointer is not.
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => {
                let access = match access {
                    Access::Reborrow => Access::Read,
                    _ => access.min(Access::Unknown),
                };
                self.place(&mut unary.expr, access, false);
            }
            _ => self.other(expr),
        }
    }

    fn as_place(&self, expr: &mut Expr) -> Option<Place> {
        if let Expr::Field(field) = expr {
            ungroup(&mut field.base);
            let (name, Member::Named(port)) = (lone_name(&field.base)?, &field.member) else {
                return None;
            };
            let port = Some(port.clone());
            return self.has_ports(&text(name)).then(|| Place {
                name: name.clone(),
                port,
            });
        }
        let name = lone_name(expr).filter(|name| self.is_graph_name(&text(name)))?;
        Some(Place::whole(name.clone()))
    }

    /// The left side of `=`, which may take a value apart.
    fn assignee(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Array(syn::ExprArray { elems, .. })
            | Expr::Call(syn::ExprCall { args: elems, .. }) => {
                elems.iter_mut().for_each(|element| self.assignee(element));
            }
            Expr::Struct(value) => {
                for field in &mut value.fields {
                    self.assignee(&mut field.expr);
                    spell_out(field);
                }
            }
            _ => self.place(expr, Access::Write, false),
        }
    }

    fn other(&mut self, expr: &mut Expr) {
        let entered = self.locals.enter();
        let start = self.log.len();
        let mut replacement = None;
        match expr {
            Expr::Path(_) => {
                let name = lone_name(expr).map(text);
                self.unknown
                    .extend(name.filter(|name| !self.locals.shadows(name)));
            }
            Expr::Reference(e) => self.place(&mut e.expr, borrow(e.mutability.is_some()), false),
            Expr::RawAddr(e) => {
                let unique = matches!(e.mutability, syn::PointerMutability::Mut(_));
                self.place(&mut e.expr, borrow(unique), false);
            }
            Expr::Assign(e) => {
                self.assignee(&mut e.left);
                self.visit_expr_mut(&mut e.right);
            }
            Expr::Binary(e) => {
                let access = match assigns(&e.op) {
                    true => Access::Write,
                    false => Access::Read,
                };
                self.place(&mut e.left, access, false);
                self.visit_expr_mut(&mut e.right);
                // The bindings of a `let` chain reach the body of its `if`.
                return;
            }
            Expr::Let(e) => {
                self.place(&mut e.expr, locals::access(&mut e.pat), false);
                return self.bind(&mut e.pat, start);
            }
            Expr::Cast(e) => self.place(&mut e.expr, Access::Reborrow, false),
            Expr::MethodCall(e) => {
                self.place(&mut e.receiver, Access::Unknown, true);
                e.args.iter_mut().for_each(|arg| self.argument(arg));
            }
            Expr::Call(e) => {
                self.callee(&mut e.func);
                e.args.iter_mut().for_each(|arg| self.argument(arg));
            }
            Expr::Await(e) => {
                self.place(&mut e.base, Access::Read, true);
                self.await_point(e.await_token.span);
            }
            Expr::Try(e) => replacement = self.question_mark(e),
            Expr::Return(e) => replacement = self.exit(e),
            Expr::If(e) => {
                self.visit_expr_mut(&mut e.cond);
                self.visit_block_mut(&mut e.then_branch);
                self.locals.leave(entered);
                if let Some((_, other)) = &mut e.else_branch {
                    self.visit_expr_mut(other);
                }
            }
            Expr::ForLoop(e) => {
                self.visit_expr_mut(&mut e.expr);
                self.bind(&mut e.pat, start);
                self.visit_block_mut(&mut e.body);
            }
            Expr::Match(e) => {
                let patterns = e.arms.iter_mut().map(|arm| &mut arm.pat);
                let access = patterns.map(locals::access).max();
                self.place(&mut e.expr, access.unwrap_or(Access::Read), false);
                let borrow = self.borrow_since(start);
                for arm in &mut e.arms {
                    self.locals.bind_unnamed();
                    self.visit_pat_mut(&mut arm.pat);
                    self.note_borrow(borrow, entered);
                    self.visit_expr_mut(&mut arm.body);
                    self.locals.leave(entered);
                }
            }
            Expr::Closure(syn::ExprClosure { capture, .. })
            | Expr::Async(syn::ExprAsync { capture, .. }) => {
                let moves = capture.is_some();
                self.closures += 1;
                visit_mut::visit_expr_mut(self, expr);
                self.closures -= 1;
                let captured = self.log[start..].iter().filter(|_| moves);
                self.moved
                    .extend(captured.map(|mention| text(&mention.name)));
            }
            Expr::Const(_) => {}
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        if let Some(replacement) = replacement {
            *expr = replacement;
        }
        self.locals.leave(entered);
    }

    /// Binds a pattern to a value whose names were logged from `start`.
    fn bind(&mut self, pat: &mut Pat, start: usize) {
        let entered = self.locals.enter();
        let borrow = self.borrow_since(start);
        self.locals.bind_unnamed();
        self.visit_pat_mut(pat);
        self.note_borrow(borrow, entered);
    }

    /// A call reborrows a `&mut`, and so may write a state that is or holds one.
    fn argument(&mut self, argument: &mut Expr) {
        ungroup(argument);
        let entry = lone_name(argument).and_then(|name| self.names.get(&text(name)));
        let access = match entry {
            Some(&Entry::Single(Source::State(state)))
                if is_unique(&self.graph.states[state].ty.element) =>
            {
                Access::Unknown
            }
            _ => Access::Reborrow,
        };
        self.place(argument, access, false);
    }

    /// A called name is never a graph name.
    fn callee(&mut self, callee: &mut Expr) {
        ungroup(callee);
        match callee {
            Expr::Path(name) if name.qself.is_none() && name.path.segments.len() == 1 => {
                self.function(&mut name.path.segments[0].ident);
            }
            _ => self.place(callee, Access::Unknown, true),
        }
    }

    /// Mixed-site hygiene sees past a parameter to the function of the same name.
    pub(in crate::lower) fn function(&mut self, ident: &mut Ident) {
        let name = text(ident);
        // A local closure may change as it is called.
        if name != "out" {
            self.log(ident, Access::Unknown);
        }
        if self.is_graph_name(&name) {
            if self.hidden.contains(&name) {
                ident.set_span(Span::mixed_site().located_at(ident.span()));
            }
            self.called.entry(name).or_insert_with(|| ident.clone());
        }
    }
}

impl VisitMut for Rewriter<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.place(expr, Access::Read, false);
    }

    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        let entered = self.locals.enter();
        self.locals.bind_items(block);
        for stmt in &mut block.stmts {
            let before = self.locals.enter();
            let start = self.log.len();
            self.visit_stmt_mut(stmt);
            if matches!(stmt, Stmt::Macro(call) if may_hide(&call.mac, "let")) {
                self.locals.bind_unnamed();
            }
            self.spread_borrow(start, before);
        }
        self.locals.leave(entered);
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        if let Some(init) = &mut local.init {
            self.place(&mut init.expr, locals::access(&mut local.pat), false);
            if let Some((_, other)) = &mut init.diverge {
                self.visit_expr_mut(other);
            }
        }
        self.visit_pat_mut(&mut local.pat);
    }

    fn visit_pat_ident_mut(&mut self, pat: &mut syn::PatIdent) {
        self.locals.bind(&pat.ident);
        visit_mut::visit_pat_ident_mut(self, pat);
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        self.place(&mut field.expr, Access::Reborrow, false);
        spell_out(field);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        // An unknown macro may expand to an `.await`, as `join!` and `select!` do.
        self.awaits |= self.graph.is_async && self.closures == 0 && may_hide(call, "await");
        self.macro_call(call);
    }

    // These cannot name a local.
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
    fn visit_type_mut(&mut self, _: &mut syn::Type) {}
    fn visit_path_mut(&mut self, _: &mut syn::Path) {}
    fn visit_attribute_mut(&mut self, _: &mut syn::Attribute) {}
}

/// `Point { x }` must become `Point { x: *x }`.
fn spell_out(field: &mut syn::FieldValue) {
    if let (Member::Named(name), None) = (&field.member, lone_name(&field.expr)) {
        field.colon_token.get_or_insert(syn::Token![:](name.span()));
    }
}

fn borrow(is_unique: bool) -> Access {
    match is_unique {
        true => Access::Write,
        false => Access::Borrow,
    }
}

/// Whether it is a compound assignment, such as `+=`.
pub fn assigns(op: &BinOp) -> bool {
    use BinOp::{AddAssign, BitAndAssign, BitOrAssign, BitXorAssign, DivAssign};
    use BinOp::{MulAssign, RemAssign, ShlAssign, ShrAssign, SubAssign};
    matches!(
        op,
        AddAssign(_)
            | SubAssign(_)
            | MulAssign(_)
            | DivAssign(_)
            | RemAssign(_)
            | BitXorAssign(_)
            | BitAndAssign(_)
            | BitOrAssign(_)
            | ShlAssign(_)
            | ShrAssign(_)
    )
}
