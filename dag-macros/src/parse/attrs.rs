//! The attributes of a graph's items.

use quote::ToTokens;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Ident, Token};

use crate::errors::{Errors, list};
use crate::suggest;
use crate::syntax::{Marks, Place, dotted, text};

const MARKS: [&str; 12] = [
    "max_in_degree",
    "after",
    "in_place",
    "zeroed",
    "align",
    "external",
    "cost",
    "stream",
    "max_iterations",
    "source",
    "filter",
    "tags",
];

/// What any item may carry.
const PLAIN: [&str; 6] = ["doc", "allow", "expect", "warn", "deny", "forbid"];

/// What reaches a node's function too. An attribute macro is refused, as it could change the
/// signature that keeps references from outliving the node.
const FUNCTION: [&str; 4] = ["inline", "cold", "link_section", "unsafe"];

/// Reads a node's marks, and leaves in `attrs` what goes on its function.
pub fn marks(attrs: &mut Vec<Attribute>, errors: &mut Errors) -> Marks {
    let mut marks = Marks::default();
    attrs.retain(|attr| {
        let name = name(attr);
        let passed_on = PLAIN.contains(&&*name) || FUNCTION.contains(&&*name);
        if !passed_on {
            errors.keep(mark(attr, &name, &mut marks));
        }
        passed_on
    });
    marks
}

/// Drops, with an error, what only a node may carry.
pub fn plain(attrs: &mut Vec<Attribute>, errors: &mut Errors) {
    attrs.retain(|attr| {
        let name = name(attr);
        let allowed = PLAIN.contains(&&*name);
        if !allowed {
            let message = "only `cfg`, lint levels and doc comments may stand here";
            errors.on(
                attr.path(),
                format!("`{name}` does not apply to this item; {message}"),
            );
        }
        allowed
    });
}

/// Removes the `tags` attributes and reads them.
pub fn tags(attrs: &mut Vec<Attribute>, errors: &mut Errors) -> Vec<Ident> {
    let found = attrs.extract_if(.., |attr| attr.path().is_ident("tags"));
    found
        .filter_map(|attr| errors.keep(words(&attr)))
        .flatten()
        .collect()
}

fn words(attr: &Attribute) -> syn::Result<Punctuated<Ident, Token![,]>> {
    attr.parse_args_with(Punctuated::parse_terminated)
}

fn name(attr: &Attribute) -> String {
    attr.path().to_token_stream().to_string().replace(' ', "")
}

fn mark(attr: &Attribute, name: &str, marks: &mut Marks) -> syn::Result<()> {
    let word = || attr.meta.require_path_only().map(Spanned::span);
    match name {
        "max_in_degree" => set(attr, &mut marks.max_in_degree, attr.parse_args()?),
        "in_place" => set(attr, &mut marks.in_place, attr.parse_args()?),
        "zeroed" => set(attr, &mut marks.zeroed, word()?),
        "align" => set(attr, &mut marks.align, attr.parse_args()?),
        "external" => set(attr, &mut marks.external, word()?),
        "cost" => set(attr, &mut marks.cost, attr.parse_args()?),
        "stream" => set(attr, &mut marks.stream, attr.parse_args()?),
        "max_iterations" => set(attr, &mut marks.max_iterations, attr.parse_args()?),
        "source" => set(attr, &mut marks.source, word()?),
        "filter" => set(attr, &mut marks.filter, word()?),
        "after" => {
            let names = attr.parse_args_with(Punctuated::<Place, Token![,]>::parse_terminated)?;
            marks
                .after
                .extend(names.into_iter().map(|Place { name, port }| match port {
                    Some(member) => {
                        dotted(&format!("{}.{}", text(&name), text(&member)), member.span())
                    }
                    None => name,
                }));
            Ok(())
        }
        "tags" => words(attr).map(|tags| marks.tags.extend(tags)),
        _ => {
            let all = format!("a node takes {}", list(MARKS));
            let hint = suggest::hint(name, MARKS, &all);
            let message = format!("unknown node attribute `{name}`; {hint}");
            Err(syn::Error::new_spanned(attr.path(), message))
        }
    }
}

fn set<T>(attr: &Attribute, slot: &mut Option<T>, value: T) -> syn::Result<()> {
    if slot.is_some() {
        let message = "this attribute is given twice; remove one";
        return Err(syn::Error::new_spanned(attr, message));
    }
    *slot = Some(value);
    Ok(())
}
