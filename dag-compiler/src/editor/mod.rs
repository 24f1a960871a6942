//! What rust-analyzer gets in addition to the expansion.
//!
//! The expansion suits the compiler: each node is a function of its own, with a parameter for each
//! name that it uses and no other. An editor needs every name in scope, declared once, and needs
//! the text before the cursor to expand alike whether or not the node parses. So there the user's
//! expressions stand in a [`view()`] of the graph, and the expansion is [`stub()`].

mod answers;
mod stub;
mod view;

pub use self::answers::choose;
pub use self::stub::stub;
pub use self::view::view;
