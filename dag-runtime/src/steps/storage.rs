//! The storage of a graph that runs in steps.

use core::marker::PhantomData;

use super::Steps;
use crate::graph::Graph;
use crate::storage::{Sealed, Storage};

/// The [`Storage`] of `stepped(&mut arena)`: the arena is the caller's, who runs one node at a time.
/// `H` is the type of the [`Hooks`](super::Hooks).
///
/// ```
/// # dag_runtime::dag! { #[dag(run_on(steps))] graph Ones { node x: [u8; 4] = out.fill(1); output x; } }
/// let mut arena = dag_runtime::Arena::<4>::new();
/// let graph: Ones<dag_runtime::Stepped<'_>> = Ones::stepped(&mut arena);
/// assert!(!graph.is_running());
/// ```
#[derive(Debug)]
pub struct Stepped<'a, H = ()>(PhantomData<(&'a mut (), H)>);

impl<H> Sealed for Stepped<'_, H> {}
impl<'a, H> Storage for Stepped<'a, H> {
    type Held<G: Graph> = Steps<'a, G, H>;
    type OnHost<T> = T;
    type State<G: Graph> = G::State;
}
