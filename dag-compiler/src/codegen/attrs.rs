//! Which of the user's attributes go on which generated item.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Attribute;

use crate::model::Graph;

fn is(attr: &Attribute, name: &str) -> bool {
    attr.path().is_ident(name)
}

pub fn is_lint(attr: &Attribute) -> bool {
    ["allow", "expect", "warn", "deny", "forbid"]
        .iter()
        .any(|level| is(attr, level))
}

/// Whether any of them changes how a function is compiled or called, as `#[cold]` does.
pub fn affect_code(attrs: &[Attribute]) -> bool {
    attrs.iter().any(|attr| !is_lint(attr) && !is(attr, "doc"))
}

pub fn lints(attrs: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attrs.iter().filter(|attr| is_lint(attr))
}

pub fn docs(attrs: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attrs.iter().filter(|attr| is(attr, "doc"))
}

/// The attributes of the graph's struct. An `expect` becomes `allow`, as the lint fires elsewhere.
pub fn of_type(attrs: &[Attribute]) -> impl Iterator<Item = Attribute> {
    attrs.iter().map(as_allowed)
}

/// For an associated constant, or a field of the outputs.
pub fn of_member(attrs: &[Attribute]) -> impl Iterator<Item = Attribute> {
    let is_kept = |attr: &&Attribute| is(attr, "doc") || is(attr, "deprecated") || is_lint(attr);
    attrs.iter().filter(is_kept).map(as_allowed)
}

/// The lint levels for a second copy of the user's tokens, with `expect` as `allow`.
pub fn repeated(attrs: &[Attribute]) -> impl Iterator<Item = Attribute> {
    lints(attrs).map(as_allowed)
}

fn as_allowed(attr: &Attribute) -> Attribute {
    let mut attr = attr.clone();
    if let (true, syn::Meta::List(list)) = (is(&attr, "expect"), &mut attr.meta) {
        list.path = syn::parse_quote!(allow);
    }
    attr
}

/// Generated code names the user's deprecated items, which must draw no warning.
pub fn allow_deprecated(graph: &Graph) -> Option<TokenStream> {
    graph.has_deprecated.then(|| quote!(#[allow(deprecated)]))
}
