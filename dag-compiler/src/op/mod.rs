//! `cuda::op!`: declares what a function does on CUDA.
//!
//! An op becomes a module named like its function, so that one `use` brings both. The module holds
//! only names: the body stands beside it, in the user's own scope.

mod codegen;
mod parse;

use proc_macro2::TokenStream;

use crate::parse::{depth, grouping};

/// What one call of `cuda::op!` expands to.
pub fn compile_ops(tokens: TokenStream, config: &crate::Config) -> TokenStream {
    config.make_current();
    let checked = depth::check(tokens.clone()).map(|()| grouping::keep(tokens));
    match checked.and_then(syn::parse2::<parse::Ops>) {
        Ok(parse::Ops { runtime, ops }) => ops.iter().map(|op| codegen::op(op, &runtime)).collect(),
        Err(error) => error.to_compile_error(),
    }
}
