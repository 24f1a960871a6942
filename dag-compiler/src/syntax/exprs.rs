//! Helpers for syn's expressions, types and paths.

use syn::parse::ParseStream;
use syn::punctuated::Punctuated;
use syn::{Expr, GenericArgument, Ident, Path, PathArguments, Token, Type};

use super::text;

/// The expression inside any invisible groups, which `macro_rules!` puts around a fragment.
pub fn ungrouped(expr: &Expr) -> &Expr {
    match expr {
        Expr::Group(group) => ungrouped(&group.expr),
        _ => expr,
    }
}

/// The type inside any invisible groups.
pub fn ungrouped_type(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => ungrouped_type(&group.elem),
        _ => ty,
    }
}

/// The expression inside any invisible groups and parentheses.
pub fn unparenthesized(expr: &Expr) -> &Expr {
    match ungrouped(expr) {
        Expr::Paren(paren) => unparenthesized(&paren.expr),
        other => other,
    }
}

/// rustc ignores the invisible group around a `$e:expr` once a macro has rebuilt it. Without the
/// group, syn prints the parentheses that precedence needs.
pub fn ungroup(expr: &mut Expr) {
    while let Expr::Group(group) = expr {
        *expr = std::mem::replace(&mut *group.expr, Expr::PLACEHOLDER);
    }
}

/// The identifier, if that is all of `expr`.
pub fn lone_name(expr: &Expr) -> Option<&Ident> {
    match expr {
        Expr::Path(path) if path.qself.is_none() => path.path.get_ident(),
        _ => None,
    }
}

/// The inverse of [`lone_name`].
pub fn name_expr(name: Ident) -> Expr {
    Expr::Path(syn::ExprPath {
        attrs: Vec::new(),
        qself: None,
        path: name.into(),
    })
}

/// The [`text`] of a path's last segment.
pub fn last_name(path: &Path) -> String {
    let last = path.segments.last();
    last.map(|last| text(&last.ident)).unwrap_or_default()
}

/// The `<..>` arguments of all of a path's segments.
pub fn generic_arguments(path: &Path) -> impl Iterator<Item = &GenericArgument> {
    let lists = path.segments.iter().map(|segment| &segment.arguments);
    let lists = lists.filter_map(|list| match list {
        PathArguments::AngleBracketed(list) => Some(&list.args),
        _ => None,
    });
    lists.flatten()
}

/// Macros that read their arguments as text or paths, never as values.
pub const TEXTUAL: [&str; 5] = ["stringify", "concat", "cfg", "offset_of", "compile_error"];

pub type List = Punctuated<Expr, Token![,]>;

/// A macro's arguments, if they are expressions, as in `vec![x; n]` and `println!(..)`.
pub fn macro_lists(call: &syn::Macro) -> Option<Punctuated<List, Token![;]>> {
    fn list(input: ParseStream) -> syn::Result<List> {
        let mut list = List::new();
        while !input.is_empty() && !input.peek(Token![;]) {
            match list.empty_or_trailing() {
                true => list.push_value(input.parse()?),
                false => list.push_punct(input.parse()?),
            }
        }
        Ok(list)
    }
    if TEXTUAL.contains(&&*last_name(&call.path)) {
        return None;
    }
    let lists = |input: ParseStream| Punctuated::parse_terminated_with(input, list);
    call.parse_body_with(lists).ok()
}

/// The size of an integer type, with `usize` as on 64 bits.
pub fn integer_bytes(ty: &Type) -> Option<u64> {
    let Type::Path(ty) = ungrouped_type(ty) else {
        return None;
    };
    match text(ty.path.get_ident()?).strip_prefix(['u', 'i'])? {
        "8" => Some(1),
        "16" => Some(2),
        "32" => Some(4),
        "64" | "size" => Some(8),
        "128" => Some(16),
        _ => None,
    }
}
