//! The traits through which generated code describes a graph to the runtime.

mod program;

pub use program::{Layout, Program, StepRow, ValueRow};

use crate::memory::Block;

/// Lets a graph's struct name the generated types that are hidden from the user.
///
/// # Safety
///
/// Only `dag!` may implement it. A parent graph relies on its child's [`Block`] being correct, and
/// on all-zero bytes being an empty `Undo`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a graph",
    label = "`graph` runs a type that `dag!` declares"
)]
pub unsafe trait Graph {
    /// The same graph with no arena, which is how a parent holds it.
    type Detached;
    /// The struct of its states.
    type State;
    /// Its [`Sizes`](crate::memory::Sizes) if it has a dim, else `()`.
    type Sizes;
    /// The [`Arena`](crate::Arena) that fits it exactly. It is an `InlineArena` if the size is
    /// generic, and `Dynamic` if the graph has a dim.
    type Block: Block;
    /// Its tables if it has `run_on(steps)`, else `()`.
    type Program: Program;
    /// What a parent keeps in order to restore its delays.
    type Undo;

    /// Ends the outermost graph's run, as [`Parent::settle`](crate::state::delay::Parent::settle) does.
    fn settle(child: &mut Self::Detached, undo: &mut Self::Undo, succeeded: bool);

    /// `detached()` in place, for a parent on the heap.
    ///
    /// # Safety
    ///
    /// `place` is valid for writes.
    #[cfg(feature = "alloc")]
    unsafe fn start_in(place: *mut Self::Detached);

    /// `reset()` in place, for a parent on the heap.
    #[cfg(feature = "alloc")]
    fn reset_on_heap(child: &mut Self::Detached);
}
