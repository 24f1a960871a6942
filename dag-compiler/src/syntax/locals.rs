//! The user's own bindings inside a node's expression, which shadow graph names as in Rust.

use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Ident, Item, Pat, Stmt, UseTree};

use super::{is_capitalized, text};

/// What an expression does to the place that it names.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Read,
    /// A read in a position where Rust would reborrow a `&mut`.
    Reborrow,
    /// A `&` of it is taken.
    Borrow,
    /// Depends on types that the macro cannot see, as with a method's receiver.
    Unknown,
    Write,
}

impl Access {
    pub fn may_write(self) -> bool {
        self >= Self::Unknown
    }
}

#[derive(Default)]
pub struct Locals(Vec<Local>);

struct Local {
    name: String,
    is_variable: bool,
    /// How it may borrow `out`.
    borrow: Option<Access>,
}

impl Locals {
    pub fn shadows(&self, name: &str) -> bool {
        self.position(name).is_some()
    }

    /// The index of the innermost local with this name.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.0.iter().rposition(|local| local.name == name)
    }

    pub fn borrow(&self, position: usize) -> Option<Access> {
        self.0.get(position)?.borrow
    }

    pub fn any_borrow(&self) -> bool {
        self.0.iter().any(|local| local.borrow.is_some())
    }

    pub fn note_borrow(&mut self, position: usize, borrow: Access) {
        if let Some(local) = self.0.get_mut(position).filter(|local| local.is_variable) {
            local.borrow = local.borrow.max(Some(borrow));
        }
    }

    /// Opens a scope. Pass the result to [`Self::leave`] to close it.
    pub fn enter(&self) -> usize {
        self.0.len()
    }

    pub fn leave(&mut self, entered: usize) {
        self.0.truncate(entered);
    }

    pub fn bind(&mut self, ident: &Ident) {
        self.push(!is_capitalized(ident), text(ident));
    }

    /// Binds an anonymous local, for a scrutinee's temporaries or a variable that a macro declares.
    pub fn bind_unnamed(&mut self) {
        self.push(true, String::new());
    }

    fn push(&mut self, is_variable: bool, name: String) {
        self.0.push(Local {
            name,
            is_variable,
            borrow: None,
        });
    }

    /// Binds the block's items, which are in scope throughout it.
    pub fn bind_items(&mut self, block: &syn::Block) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Item(Item::Const(item)) => self.push(false, text(&item.ident)),
                Stmt::Item(Item::Fn(item)) => self.push(false, text(&item.sig.ident)),
                Stmt::Item(Item::Static(item)) => self.push(false, text(&item.ident)),
                Stmt::Item(Item::Use(item)) => self.bind_use(&item.tree),
                _ => {}
            }
        }
    }

    fn bind_use(&mut self, tree: &UseTree) {
        match tree {
            UseTree::Path(path) => self.bind_use(&path.tree),
            UseTree::Name(name) => self.push(false, text(&name.ident)),
            UseTree::Rename(rename) => self.push(false, text(&rename.rename)),
            UseTree::Group(group) => group.items.iter().for_each(|tree| self.bind_use(tree)),
            UseTree::Glob(_) => {}
        }
    }
}

/// What matching `pat` does to the place that it is matched against.
pub fn access(pat: &mut Pat) -> Access {
    struct Finder(Access);

    impl VisitMut for Finder {
        fn visit_pat_ident_mut(&mut self, pat: &mut syn::PatIdent) {
            self.0 = self.0.max(match (pat.by_ref, pat.mutability) {
                (Some(_), Some(_)) => Access::Write,
                (Some(_), None) => Access::Borrow,
                (None, _) => Access::Read,
            });
            visit_mut::visit_pat_ident_mut(self, pat);
        }

        fn visit_expr_mut(&mut self, _: &mut Expr) {}
    }

    // Destructuring through a `&mut` binds `&mut`s, and a type annotation may reborrow one.
    let mut finder = Finder(match pat {
        Pat::Ident(_) | Pat::Lit(_) | Pat::Path(_) | Pat::Range(_) | Pat::Wild(_) => Access::Read,
        _ => Access::Reborrow,
    });
    finder.visit_pat_mut(pat);
    finder.0
}
