//! Early exits from a body's last expression, which is a separate function.

use proc_macro2::Span;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Stmt, parse_quote_spanned};

use crate::model::goes_on;
use crate::syntax::{generated, last_name};

/// Whether an expression has a value to give to `out`, and does not plainly diverge.
pub fn has_value(expr: &Expr) -> bool {
    match expr {
        _ if crate::recovery::source(expr).is_some() => false,
        Expr::Block(block) => {
            matches!(block.block.stmts.last(), Some(Stmt::Expr(last, None)) if has_value(last))
        }
        Expr::Tuple(tuple) => !tuple.elems.is_empty(),
        Expr::If(branch) => branch.else_branch.is_some(),
        Expr::Macro(_) => !panics(expr),
        Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) => false,
        Expr::ForLoop(_) | Expr::While(_) => false,
        _ => true,
    }
}

/// Whether it is `todo!()` or the like.
pub fn panics(expr: &Expr) -> bool {
    let names = ["panic", "unreachable", "todo", "unimplemented"];
    matches!(expr, Expr::Macro(call) if names.contains(&&*last_name(&call.mac.path)))
}

/// Rewrites a loop's last expression, if it may exit early. The loop continues only if the function
/// sets [`goes_on`], so a `return` hidden in a macro also ends it.
pub fn stopping(expr: &Expr) -> Option<Expr> {
    let mut expr = expr.clone();
    let mut exits = Exits::default();
    exits.visit_expr_mut(&mut expr);
    let goes_on = goes_on();
    exits.found.then(|| {
        parse_quote_spanned! {Span::call_site()=> {
            { #expr };
            #[allow(unreachable_code)]
            { *#goes_on = true; }
        }}
    })
}

#[derive(Default)]
struct Exits {
    /// How many of the user's own loops are open.
    loops: usize,
    found: bool,
}

impl VisitMut for Exits {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let span = generated(expr.span());
        *expr = match expr {
            Expr::Closure(_) | Expr::Async(_) => return,
            Expr::Break(exit) if self.loops == 0 && exit.label.is_none() && exit.expr.is_none() => {
                parse_quote_spanned!(span=> return)
            }
            Expr::Continue(exit) if self.loops == 0 && exit.label.is_none() => {
                let goes_on = goes_on();
                parse_quote_spanned!(span=> { *#goes_on = true; return })
            }
            _ => {
                self.found |= matches!(expr, Expr::Return(_));
                let is_loop = matches!(expr, Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_));
                self.loops += usize::from(is_loop);
                visit_mut::visit_expr_mut(self, expr);
                self.loops -= usize::from(is_loop);
                return;
            }
        };
        self.found = true;
    }

    fn visit_macro_mut(&mut self, _: &mut syn::Macro) {
        self.found = true;
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
