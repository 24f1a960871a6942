//! Groups and variants multiply what the user wrote, and each other. One budget bounds the product.

use proc_macro2::{Span, TokenTree};
use quote::ToTokens;

use super::Limit;
use crate::syntax::all_tokens;

const COPIES: Limit = Limit {
    most: 4_000_000,
    what: "tokens to be copied for members, variants and outputs",
    help: "move long arguments into constants or functions, or part of the graph into a child",
};
/// A long literal counts as one more token per this many bytes.
const BYTES_PER_TOKEN: usize = 16;

/// The tokens that one `dag!` has copied so far.
#[derive(Clone, Default)]
pub struct Copies(usize);

impl Copies {
    /// Charges the budget for `times` copies of `tokens` tokens.
    pub fn add(&mut self, tokens: usize, times: usize, at: Span) -> syn::Result<()> {
        self.0 = self.0.saturating_add(tokens.saturating_mul(times));
        COPIES.check(self.0, || at)
    }
}

/// How many tokens `syntax` has, at any depth.
pub fn tokens(syntax: &impl ToTokens) -> usize {
    let weight = |token| match token {
        TokenTree::Literal(text) => 1 + text.to_string().len() / BYTES_PER_TOKEN,
        _ => 1,
    };
    all_tokens(syntax).map(weight).sum()
}
