//! Which expressions may await.

use proc_macro2::Span;

use super::macros::may_hide;

pub const NOT_ASYNC: &str = "`.await` needs an async graph; declare this one as `async graph`";

/// Any macro that is not known may hide one, as `join!` and `select!` do.
pub fn may_await(call: &syn::Macro) -> bool {
    may_hide(call, "await")
}

impl super::rewrite::Rewriter<'_> {
    /// An `.await` at `span`. What a macro does with one in its arguments is for rustc to judge.
    pub(super) fn await_point(&mut self, span: Span) {
        match (self.closures, self.graph.is_async) {
            (0, true) => self.awaits = true,
            (0, false) if !self.in_macro => {
                self.errors.at(span, NOT_ASYNC);
                self.errors.lose_api();
            }
            _ => {}
        }
    }
}
