//! The storage of a graph on CUDA.

use std::boxed::Box;

use super::executor::Executor;
use crate::graph::Graph;
use crate::storage::{Sealed, Storage};

/// The [`Storage`] of `cuda(&context)`: the arena and the state are on a GPU.
///
/// ```no_run
/// # use dag_runtime::{cuda, dag, ops::fill};
/// # dag! { #[dag(run_on(cuda))] graph Ones { node x: [u8; 4] = fill(1, &mut out); output x; } }
/// let mut graph: Ones<dag_runtime::Cuda> = Ones::cuda(&cuda::context(0)?)?;
/// assert_eq!(graph.run()?.x, &[1; 4]);
/// # Ok::<(), cuda::Error>(())
/// ```
#[derive(Debug)]
pub enum Cuda {}

impl Sealed for Cuda {}
impl Storage for Cuda {
    type Held<G: Graph> = Box<Executor<G>>;
    type OnHost<T> = ();
    type State<G: Graph> = ();
}
