//! A log of the names that an expression uses, and which of its locals may borrow `out`.

use syn::Ident;

use super::{Access, Rewriter};
use crate::syntax::text;

pub struct Mention {
    pub name: Ident,
    /// The local's index in `Locals`; `None` for a name from outside the expression.
    pub local: Option<usize>,
    pub access: Access,
}

impl Mention {
    pub fn is_out(&self) -> bool {
        self.local.is_none() && text(&self.name) == "out"
    }
}

impl Rewriter<'_> {
    pub(in crate::lower) fn log(&mut self, name: &Ident, mut access: Access) {
        if self.in_macro {
            access = access.max(Access::Unknown);
        } else if self.closures > 0 {
            access = access.max(Access::Borrow);
        }
        self.log.push(Mention {
            name: name.clone(),
            local: self.locals.position(&text(name)),
            access,
        });
    }

    /// The strongest borrow of `out`, direct or through a local, among the mentions since `start`.
    pub(super) fn borrow_since(&self, start: usize) -> Option<Access> {
        let borrows = self.log[start..].iter().map(|mention| match mention.local {
            Some(local) => self.locals.borrow(local),
            None => Some(mention.access).filter(|&it| mention.is_out() && it >= Access::Borrow),
        });
        borrows.max().flatten()
    }

    /// If the statement logged from `start` borrows `out`, propagates the borrow to each local that
    /// it may write or has bound since `entered`.
    pub(super) fn spread_borrow(&mut self, start: usize, entered: usize) {
        let borrow = self.fill.and_then(|_| self.borrow_since(start));
        let written = self.log[start..].iter().filter(|it| it.access.may_write());
        for (local, borrow) in written.filter_map(|mention| mention.local.zip(borrow)) {
            self.locals.note_borrow(local, borrow);
        }
        self.note_borrow(borrow, entered);
    }

    /// Records `borrow` for the locals bound since `entered`.
    pub(super) fn note_borrow(&mut self, borrow: Option<Access>, entered: usize) {
        if let Some(borrow) = borrow {
            (entered..self.locals.enter()).for_each(|local| self.locals.note_borrow(local, borrow));
        }
    }
}
