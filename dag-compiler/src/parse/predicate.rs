//! Validates a `cfg` predicate. rustc treats an invalid one as both true and false, which would
//! expand every graph twice.

use proc_macro2::{Delimiter, Group};
use syn::{Attribute, Error, Ident, LitStr, Meta};

use super::fragments;
use super::tokens::Tokens;
use crate::suggest;

/// Checks the first argument of a `cfg` or a `cfg_attr`.
pub fn check(attr: &Attribute) -> syn::Result<()> {
    match &attr.meta {
        Meta::List(list) => {
            let all = fragments::open(list.tokens.clone(), |_| true);
            predicate(&mut Tokens::new(&all, list.delimiter.span().close()))
        }
        _ => Ok(()),
    }
}

/// One predicate, and the comma after it.
fn predicate(tokens: &mut Tokens) -> syn::Result<()> {
    let expected = "a predicate, such as `test` or `feature = \"name\"`";
    let name = tokens.ident().ok_or_else(|| tokens.expected(expected))?;
    if tokens.punct('=').is_some() {
        let error = tokens.expected("a string in quotes");
        syn::parse2::<LitStr>(tokens.take(1).stream()).map_err(|_| error)?;
    } else if let Some(list) = tokens.group(Delimiter::Parenthesis) {
        combination(&name, &list)?;
    }
    match tokens.is_empty() || tokens.punct(',').is_some() {
        true => Ok(()),
        false => Err(tokens.expected("`,` or `)`")),
    }
}

fn combination(name: &Ident, list: &Group) -> syn::Result<()> {
    let word = name.to_string();
    let known = ["all", "any", "not"];
    // Nightly Rust has these two.
    if word == "version" || word == "target" {
        return Ok(());
    }
    if !known.contains(&&*word) {
        let meant = suggest::keyword(&word, &known, &[("and", "all"), ("or", "any")]);
        let hint = suggest::offer(meant, "only `all`, `any` and `not` take a list");
        let message = format!("unknown predicate `{word}`; {hint}");
        return Err(Error::new(name.span(), message));
    }
    let inner = fragments::open(list.stream(), |_| true);
    let mut inner = Tokens::new(&inner, list.span_close());
    let mut count = 0;
    while !inner.is_empty() {
        predicate(&mut inner)?;
        count += 1;
    }
    match word == "not" && count != 1 {
        true => Err(Error::new(list.span(), "`not` takes one predicate")),
        false => Ok(()),
    }
}
