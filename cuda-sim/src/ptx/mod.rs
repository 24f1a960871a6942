//! A PTX interpreter: lex, parse, lower to flat code, then run it a warp at a time.

mod access;
mod bits;
mod block;
mod code;
mod collective;
mod convert;
mod float;
mod instruction;
mod integer;
mod lex;
mod lower;
mod module;
mod order;
mod parse;
mod registers;
mod scope;
mod shadow;
mod space;
mod syntax;
mod types;
mod warp;

pub use block::{Shape, run};
pub use code::Kernel;
pub use module::{Global, Module};
pub use parse::parse;

/// A refusal to load, as the text of the error log.
type Result<T> = std::result::Result<T, String>;
