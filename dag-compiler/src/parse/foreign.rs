//! Recovers from plain Rust items in a place where only graphs or graph items are allowed.

use quote::ToTokens;
use syn::Token;

use super::attrs;
use super::tokens::Tokens;
use crate::errors::Errors;
use crate::syntax::is_word;

/// Whether `tokens` are Rust items. If so, they are reported with `reason` and emitted outside the
/// graph.
pub fn move_out(tokens: Tokens, reason: &str, errors: &mut Errors) -> bool {
    if tokens.rest.iter().any(|token| is_word(token, "graph")) {
        return false;
    }
    let mut finished = tokens.stream();
    <Token![;]>::default().to_tokens(&mut finished);
    let mut files = [tokens.stream(), finished].into_iter().map(syn::parse2);
    let Some(syn::File { items, .. }) = files.find_map(Result::ok) else {
        return false;
    };
    let mut start = tokens;
    attrs::outer(&mut start, false, &mut Errors::default());
    if matches!(items.first(), Some(syn::Item::Macro(call)) if call.ident.is_none()) {
        let message =
            "`dag!` cannot see what a macro expands to; call `dag!` from that macro instead";
        errors.api_error_at(start.span(), message);
    } else {
        let message = format!("{reason}; move this outside the `dag!`");
        errors.at(start.span(), message);
        errors.move_out(quote::quote!(#(#items)*));
    }
    true
}
