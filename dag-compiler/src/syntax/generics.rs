//! Where a graph's generic parameters are used.

use proc_macro2::{TokenStream, TokenTree};
use syn::{Expr, GenericParam, Generics, Ident, Path, PathArguments, Type};

use super::{text, ungrouped, ungrouped_type};

/// The first parameter that `tokens` name.
pub fn find_parameter(tokens: TokenStream, generics: &Generics) -> Option<Ident> {
    if generics.params.is_empty() {
        return None;
    }
    let is_named = |name: &Ident, is_lifetime: bool| {
        generics.params.iter().any(|param| match param {
            GenericParam::Lifetime(param) => is_lifetime && param.lifetime.ident == *name,
            GenericParam::Type(param) => !is_lifetime && text(&param.ident) == text(name),
            GenericParam::Const(param) => !is_lifetime && text(&param.ident) == text(name),
        })
    };
    // The two punctuation characters before a token, which tell `'a`, `x.N` and `other::N` from a
    // plain name.
    let mut previous = [' '; 2];
    for token in tokens {
        let mut current = ' ';
        match token {
            TokenTree::Group(group) => {
                if let Some(name) = find_parameter(group.stream(), generics) {
                    return Some(name);
                }
            }
            TokenTree::Ident(name) => {
                let is_member = previous == [':'; 2] || previous == [' ', '.'];
                if !is_member && is_named(&name, previous[1] == '\'') {
                    return Some(name);
                }
            }
            TokenTree::Punct(punct) if punct.as_char() == ':' && previous[1] != ':' => {
                // A lone colon, as in `a: ::b`, is not part of a path separator.
                let is_half = punct.spacing() == proc_macro2::Spacing::Joint;
                current = if is_half { ':' } else { ' ' };
            }
            TokenTree::Punct(punct) => current = punct.as_char(),
            TokenTree::Literal(_) => {}
        }
        previous = [previous[1], current];
    }
    None
}

/// The name of a graph's type, with no generic arguments.
pub fn bare_type(ty: &Type) -> Option<Path> {
    match ungrouped_type(ty) {
        Type::Path(path) if path.qself.is_none() => Some(bare(&path.path)),
        _ => None,
    }
}

/// The path of a called graph or function, with no generic arguments.
pub fn bare_callee(expr: &Expr) -> Option<Path> {
    match ungrouped(expr) {
        Expr::Path(path) if path.qself.is_none() => Some(bare(&path.path)),
        _ => None,
    }
}

/// The path, with no generic arguments.
pub fn bare(path: &Path) -> Path {
    let mut path = path.clone();
    for segment in &mut path.segments {
        segment.arguments = PathArguments::None;
    }
    path
}
