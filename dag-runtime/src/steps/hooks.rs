//! Callbacks that report a run's progress.

use super::Step;

/// Callbacks for `stepped_with`, which `start`, `step` and `complete` call as a run progresses.
///
/// ```
/// use dag_runtime::steps::{Hooks, Step};
///
/// dag_runtime::dag! {
///     #[dag(run_on(steps))]
///     graph Pair {
///         node one: u8 = 1;
///         node two: u8 = one + 1;
///         output two;
///     }
/// }
///
/// struct Log(Vec<String>);
///
/// impl Hooks<Pair> for Log {
///     fn unblocked(&mut self, node: Step<Pair>) {
///         self.0.push(format!("+{}", node.name()));
///     }
///     fn released(&mut self, value: &'static str) {
///         self.0.push(format!("-{value}"));
///     }
/// }
///
/// let mut arena = dag_runtime::Arena::<0>::new();
/// let mut pair = Pair::stepped_with(&mut arena, Log(Vec::new()));
/// pair.start()?;
/// while let Some(node) = pair.ready().next() {
///     pair.step(node)?;
/// }
/// assert_eq!(pair.hooks().0, ["+one", "+two", "-one"]);
/// # Ok::<(), dag_runtime::steps::StepError>(())
/// ```
pub trait Hooks<G> {
    /// The last predecessor of `node` is done, or it has none and the run has started. It may still
    /// have to wait for its bytes. A node that a filter skips is left out.
    fn unblocked(&mut self, node: Step<G>) {
        let _ = node;
    }

    /// The last user of `value`, a `node` or a `node.port`, is done. A returned value has been
    /// dropped, and a buffer's bytes are free. Outputs and the sources of delays are left out.
    fn released(&mut self, value: &'static str) {
        let _ = value;
    }
}

impl<G> Hooks<G> for () {}
