//! `cfg` inside a function, where rust-analyzer ignores it on a macro call and heeds it on a macro.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{format_ident, quote};

use crate::syntax::{braces, is_word, text};

/// In an editor, turns the two `calls` under opposite `cfg`s into two macros under them, and calls
/// the one that is left.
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

/// The number of answers so far and the first graph's name, which no other call in its scope has.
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
