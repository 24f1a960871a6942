//! The static description of one node.

/// One node of a [`Plan`](crate::Plan).
///
/// ```
/// dag_runtime::dag! {
///     graph Sum {
///         node a: u8 = 1;
///         node b: u8 = 2;
///         node sum: u8 = a + b;
///         output sum;
///     }
/// }
///
/// let sum = Sum::PLAN.node("sum").unwrap();
/// assert_eq!((sum.level(), sum.in_degree()), (1, 2));
/// let names = sum.predecessors().map(|id| Sum::PLAN.nodes()[id].name());
/// assert!(names.eq(["a", "b"]));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node {
    name: &'static str,
    id: usize,
    /// The id after those of its bodies or its child.
    end: usize,
    /// What to add to its edges, which count from the start of its own graph.
    base: usize,
    level: usize,
    stream: usize,
    /// The nodes that it reads, then those it only follows, then those before it on a state.
    edges: &'static [usize],
    reads: usize,
    in_degree: usize,
    waits: &'static [usize],
}

/// Makes a node.
#[must_use]
pub const fn node(
    name: &'static str,
    [id, end, level, stream, reads, in_degree]: [usize; 6],
    edges: &'static [usize],
    waits: &'static [usize],
) -> Node {
    Node {
        name,
        id,
        end,
        base: 0,
        level,
        stream,
        edges,
        reads,
        in_degree,
        waits,
    }
}

impl Node {
    /// Its name, with no `r#`; or, in a child, its path.
    #[must_use]
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// Its place in the serial order, from 0.
    #[must_use]
    pub const fn id(&self) -> usize {
        self.id
    }

    /// 0 if nothing must run before it, else one more than the highest level that must.
    #[must_use]
    pub const fn level(&self) -> usize {
        self.level
    }

    /// The stream that it runs on.
    #[must_use]
    pub const fn stream(&self) -> usize {
        self.stream
    }

    /// The number of distinct nodes that it names.
    #[must_use]
    pub const fn in_degree(&self) -> usize {
        self.in_degree
    }

    /// The ids of the nodes that it names, in its expression, `#[after]` or `#[in_place]`.
    pub fn predecessors(&self) -> impl ExactSizeIterator<Item = usize> + Clone + use<> {
        let base = self.base;
        self.edges[..self.in_degree].iter().map(move |id| base + id)
    }

    /// Its own id, and those of its bodies or its child.
    pub(crate) fn span(&self) -> core::ops::Range<usize> {
        self.id..self.end
    }

    /// The same node, as part of the child that `parent` runs.
    pub(super) const fn within(self, parent: &Self, name: &'static str) -> Self {
        let first = parent.id + 1;
        Self {
            name,
            id: first + self.id,
            end: first + self.end,
            base: first + self.base,
            level: parent.level + self.level,
            stream: parent.stream,
            waits: &[],
            ..self
        }
    }

    /// The id of each node that must run first, and whether that edge carries data.
    pub(crate) fn edges(&self) -> impl Iterator<Item = (usize, bool)> {
        let edges = self.edges.iter().enumerate();
        edges.map(|(i, &id)| (self.base + id, i < self.reads))
    }

    /// The ids of the nodes on other streams that it waits for.
    pub(crate) fn waits(&self) -> &'static [usize] {
        self.waits
    }
}
