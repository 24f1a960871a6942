//! The user's own bindings inside a node's expression, which shadow graph names as in Rust.

use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Ident, Item, Pat, UseTree};

use crate::syntax::text;

#[derive(Default)]
pub struct Scope(Vec<String>);

impl Scope {
    pub fn shadows(&self, name: &str) -> bool {
        self.0.iter().any(|bound| bound == name)
    }

    /// A point to [`Self::leave`] to.
    pub fn enter(&self) -> usize {
        self.0.len()
    }

    pub fn leave(&mut self, entered: usize) {
        self.0.truncate(entered);
    }

    pub fn bind(&mut self, ident: &Ident) {
        self.0.push(text(ident));
    }

    /// An item's name holds in all of its block.
    pub fn bind_item(&mut self, item: &Item) {
        match item {
            Item::Const(item) => self.bind(&item.ident),
            Item::Fn(item) => self.bind(&item.sig.ident),
            Item::Static(item) => self.bind(&item.ident),
            Item::Use(item) => self.bind_use(&item.tree),
            _ => {}
        }
    }

    fn bind_use(&mut self, tree: &UseTree) {
        match tree {
            UseTree::Path(path) => self.bind_use(&path.tree),
            UseTree::Name(name) => self.bind(&name.ident),
            UseTree::Rename(rename) => self.bind(&rename.rename),
            UseTree::Group(group) => group.items.iter().for_each(|tree| self.bind_use(tree)),
            UseTree::Glob(_) => {}
        }
    }
}

/// Whether matching `pat` takes a `&mut` of what it is matched against.
pub fn borrows_mutably(pat: &mut Pat) -> bool {
    struct Finder(bool);

    impl VisitMut for Finder {
        fn visit_pat_ident_mut(&mut self, pat: &mut syn::PatIdent) {
            self.0 |= pat.by_ref.is_some() && pat.mutability.is_some();
            visit_mut::visit_pat_ident_mut(self, pat);
        }

        fn visit_expr_mut(&mut self, _: &mut Expr) {}
    }

    let mut finder = Finder(false);
    finder.visit_pat_mut(pat);
    finder.0
}
