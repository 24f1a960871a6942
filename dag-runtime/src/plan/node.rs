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
/// let names = sum.predecessors().iter().map(|&id| Sum::PLAN.nodes()[id].name());
/// assert!(names.eq(["a", "b"]));
/// ```
#[derive(Debug, PartialEq, Eq)]
pub struct Node {
    name: &'static str,
    id: usize,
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
    [id, level, stream, reads, in_degree]: [usize; 5],
    edges: &'static [usize],
    waits: &'static [usize],
) -> Node {
    Node {
        name,
        id,
        level,
        stream,
        edges,
        reads,
        in_degree,
        waits,
    }
}

impl Node {
    /// Its name, with no `r#`.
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
    #[must_use]
    pub const fn predecessors(&self) -> &'static [usize] {
        self.edges.split_at(self.in_degree).0
    }

    /// The id of each node that must run first, and whether that edge carries data.
    pub(crate) fn edges(&self) -> impl Iterator<Item = (usize, bool)> {
        let edges = self.edges.iter().enumerate();
        edges.map(|(i, &id)| (id, i < self.reads))
    }

    /// The ids of the nodes on other streams that it waits for.
    pub(crate) fn waits(&self) -> &'static [usize] {
        self.waits
    }
}
