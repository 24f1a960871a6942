//! `cfg` for a `dag!` inside a function, where rust-analyzer ignores `cfg` on a macro call but
//! heeds it on a macro definition.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{format_ident, quote};

use crate::syntax::{braces, is_word, text};

/// In an editor, turns the two `calls` under opposite `cfg`s into two `macro_rules!` definitions
/// under those `cfg`s, and calls the enabled one.
pub fn choose(calls: TokenStream) -> TokenStream {
    if !crate::Config::current().editor {
        return calls;
    }
    let tokens: Vec<TokenTree> = calls.clone().into_iter().collect();
    let ends = |token: &TokenTree| braces(token).is_some();
    let both: Vec<&[TokenTree]> = tokens.split_inclusive(ends).collect();
    let [
        [pound, yes, dag @ .., TokenTree::Group(first)],
        [_, no, .., second],
    ] = both[..]
    else {
        return calls;
    };
    let name = format_ident!("__dag_{}", label(first.stream()), span = Span::call_site());
    quote! {
        #pound #yes macro_rules! #name { ($first:tt $second:tt) => { #(#dag)* $first }; }
        #pound #no macro_rules! #name { ($first:tt $second:tt) => { #(#dag)* $second }; }
        #name! { #first #second }
    }
}

/// A label that is unique in the call's scope: the number of answers so far, and the first graph's
/// name.
fn label(source: TokenStream) -> String {
    let tokens: Vec<TokenTree> = source.into_iter().collect();
    let is_answer = |token: &&TokenTree| is_word(token, "true") || is_word(token, "false");
    let name = tokens.windows(2).find_map(|pair| match pair {
        [keyword, TokenTree::Ident(name)] if is_word(keyword, "graph") => Some(text(name)),
        _ => None,
    });
    let name = name.unwrap_or_default().replace('.', "_");
    format!("{}_{name}", tokens.iter().filter(is_answer).count())
}
