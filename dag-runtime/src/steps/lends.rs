//! What generated code implements for each node that can be taken.

use crate::error::SizeError;
use crate::graph::Program;
use crate::memory::Memory;

/// The buffers of step `STEP`.
///
/// # Safety
///
/// Both functions touch only buffers that the step reads or writes, and write only the latter.
#[diagnostic::on_unimplemented(
    message = "this node cannot be taken, as its `out` starts from something outside the arena",
    label = "run it with `step`",
    note = "or remove its `#[in_place]`, or its `#[zeroed]` if it is `#[external]`"
)]
pub unsafe trait Lends<const STEP: usize>: Program {
    /// A struct of references.
    type Buffers<'t>;

    /// Gives `out` its starting value.
    ///
    /// # Safety
    ///
    /// The step is ready, and the arguments are those of its run.
    unsafe fn start(memory: Memory<'_>, lengths: &[usize]) -> Result<(), SizeError>;

    /// # Safety
    ///
    /// The step is taken, the arguments are those of its run, and no other such struct is in use.
    unsafe fn buffers<'t>(memory: Memory<'t>, lengths: &[usize]) -> Self::Buffers<'t>;
}

// A dummy impl. With only one, rustc would infer its number and report a mismatch instead of the
// message above.
// SAFETY: it touches nothing.
#[diagnostic::do_not_recommend]
unsafe impl<P: Program> Lends<{ usize::MAX }> for P {
    type Buffers<'t> = ();

    unsafe fn start(_: Memory<'_>, _: &[usize]) -> Result<(), SizeError> {
        Ok(())
    }

    unsafe fn buffers<'t>(_: Memory<'t>, _: &[usize]) -> Self::Buffers<'t> {}
}

/// `Value` is what the expression of step `STEP` would give.
///
/// # Safety
///
/// After `accept`, all that the step returns is there for later steps to read.
pub unsafe trait Accepts<const STEP: usize, Value> {
    /// Stores the step's returned values.
    fn accept(&mut self, value: Value);
}
