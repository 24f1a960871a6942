//! The `dag!` macro. Depend on `dag-runtime`, which re-exports it.
#![forbid(unsafe_code)]

// A proc-macro crate cannot be linked, so tests/macro/src/lib.rs includes these same modules.
mod broken;
mod check;
mod compile;
mod editor;
mod errors;
mod expand;
mod generics;
mod groups;
mod limits;
mod lineage;
mod lower;
mod model;
mod op;
mod overlap;
mod parse;
mod planning;
mod size;
mod suggest;
mod syntax;

use proc_macro::TokenStream;

#[doc = include_str!("dag.md")]
#[proc_macro]
pub fn dag(input: TokenStream) -> TokenStream {
    compile::graphs(input.into()).into()
}

#[doc = include_str!("op/op.md")]
#[proc_macro]
pub fn cuda_op(input: TokenStream) -> TokenStream {
    op::ops(input.into()).into()
}
