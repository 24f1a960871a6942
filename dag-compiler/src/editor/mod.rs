//! What rust-analyzer gets in addition to the expansion.
//!
//! The expansion suits the compiler: each node is a separate function, with a parameter only for
//! each name that it uses. An editor needs every name in scope and declared once, and needs the
//! text before the cursor to expand the same whether or not the node parses. So in an editor the
//! user's expressions go in a [`view()`] of the graph, and [`stub()`] removes them from the
//! expansion.

mod answers;
mod stub;
mod view;

pub use self::answers::choose;
pub use self::stub::stub;
pub use self::view::view;
