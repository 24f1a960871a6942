//! Which expressions may await.

use proc_macro2::Span;

use super::rewrite::mentions;
use crate::syntax::text;

pub const NOT_ASYNC: &str = "`.await` needs an async graph; declare this one as `async graph`";

/// The macros of `core`, `std`, `log` and `defmt` that nodes often call. None hides an `.await`.
const PLAIN: &str = "assert assert_eq assert_ne cfg concat dbg debug debug_assert debug_assert_eq \
    debug_assert_ne eprint eprintln error format format_args info matches panic print println \
    stringify todo trace unimplemented unreachable vec warn write writeln";

/// Any macro that is not known may hide one, as `join!` and `select!` do.
pub fn may_await(call: &syn::Macro) -> bool {
    let name = call.path.segments.last().map(|last| text(&last.ident));
    let mut plain = PLAIN.split_whitespace();
    !plain.any(|plain| Some(plain) == name.as_deref()) || mentions(call.tokens.clone(), "await")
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
