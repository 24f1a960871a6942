//! How the caller names nodes.

use core::fmt;
use core::hash::{Hash, Hasher};
use core::iter::FusedIterator;
use core::marker::PhantomData;
use core::ops::Range;

use super::scoreboard::Scoreboard;
use crate::graph::{Graph, Program};

/// Any node of the graph `G` that is in no body or child: what `step` runs.
///
/// ```
/// dag_runtime::dag! {
///     #[dag(run_on(steps))]
///     graph Two {
///         node first = ();
///         #[after(first)]
///         node second = ();
///     }
/// }
///
/// let mut arena = dag_runtime::Arena::<0>::new();
/// let mut two = Two::stepped(&mut arena);
/// two.start()?;
/// let node = two.ready().next().unwrap();
/// assert_eq!((node.name(), node.index()), ("first", 0));
/// assert!(node == Two::nodes().first);
/// assert!(two.step(Two::nodes().second).is_err());
/// # Ok::<(), dag_runtime::steps::StepError>(())
/// ```
pub struct Step<G>(u16, PhantomData<fn() -> G>);

impl<G: Graph> Step<G> {
    pub(super) const fn new(index: usize) -> Self {
        Self(index as u16, PhantomData)
    }

    /// Its place among the graph's steps, in serial order, from 0.
    #[must_use]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The node's name.
    #[must_use]
    pub const fn name(self) -> &'static str {
        G::Program::STEPS[self.index()].name
    }
}

/// A node of the graph `G` that is known at compile time: a field of `G::nodes()`. Its type tells
/// [`take`](super::Steps::take) which buffers there are. See [`Step`] for an example.
pub struct Named<G, const INDEX: usize>(PhantomData<fn() -> G>);

impl<G: Graph, const INDEX: usize> Named<G, INDEX> {
    /// Its [`Step::index`], which is also the number in the type of its
    /// [`Transfer`](super::Transfer).
    #[must_use]
    pub const fn index(self) -> usize {
        INDEX
    }
}

/// Names a node, or fails the build if there is none.
#[must_use]
pub const fn named<G: Graph, const INDEX: usize>() -> Named<G, INDEX> {
    const { assert!(INDEX < G::Program::STEPS.len()) };
    Named(PhantomData)
}

impl<G: Graph, const INDEX: usize> From<Named<G, INDEX>> for Step<G> {
    fn from(_: Named<G, INDEX>) -> Self {
        Self::new(INDEX)
    }
}

// `derive` would require the same traits of `G`.
impl<G> Copy for Step<G> {}
impl<G> Clone for Step<G> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<G, const INDEX: usize> Copy for Named<G, INDEX> {}
impl<G, const INDEX: usize> Clone for Named<G, INDEX> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<G> Eq for Step<G> {}
impl<G> PartialEq for Step<G> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<G> Hash for Step<G> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

impl<G, const INDEX: usize> PartialEq<Named<G, INDEX>> for Step<G> {
    fn eq(&self, _: &Named<G, INDEX>) -> bool {
        usize::from(self.0) == INDEX
    }
}

impl<G: Graph> fmt::Debug for Step<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl<G: Graph, const INDEX: usize> fmt::Debug for Named<G, INDEX> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Step::from(*self).fmt(f)
    }
}

/// The iterator of [`Steps::ready`](super::Steps::ready). See [`Step`] for an example.
#[must_use]
pub struct Ready<'a, G: Graph> {
    scoreboard: &'a Scoreboard<G>,
    steps: Range<usize>,
}

impl<'a, G: Graph> Ready<'a, G> {
    pub(super) fn new(scoreboard: &'a Scoreboard<G>, is_running: bool) -> Self {
        let steps = if is_running {
            scoreboard.remaining()
        } else {
            0..0
        };
        Self { scoreboard, steps }
    }
}

impl<G: Graph> Iterator for Ready<'_, G> {
    type Item = Step<G>;

    fn next(&mut self) -> Option<Step<G>> {
        let step = self.steps.find(|&step| self.scoreboard.is_ready(step));
        step.map(Step::new)
    }
}

impl<G: Graph> FusedIterator for Ready<'_, G> {}

impl<G: Graph> Clone for Ready<'_, G> {
    fn clone(&self) -> Self {
        Self {
            scoreboard: self.scoreboard,
            steps: self.steps.clone(),
        }
    }
}

impl<G: Graph> fmt::Debug for Ready<'_, G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
