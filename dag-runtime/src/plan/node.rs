//! The static description of one node.

use core::fmt;
use core::ops::Range;

use crate::const_eval::word;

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
/// assert!(Sum::PLAN.node("a").unwrap().successors().eq([sum.id()]));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Node {
    name: &'static str,
    /// The length of the part of its name that is the path to its graph.
    prefix: usize,
    /// Little-endian `u32`s: a header, then its edges, successors and waits. Ids and levels are
    /// those in its own graph.
    table: &'static [u8],
    /// What to add to its ids and its level, which is 0 except in a child.
    base: usize,
    base_level: usize,
    /// In a child, the stream of the node that runs it.
    parent_stream: Option<usize>,
}

const ID: usize = 0;
/// The id that follows the nodes of its bodies or its child.
const END: usize = 1;
const LEVEL: usize = 2;
const STREAM: usize = 3;
/// Its edges come in three groups: nodes that it reads, nodes that it only follows, and earlier
/// users of a state. These three words hold the end of each group.
const READS: usize = 4;
const IN_DEGREE: usize = 5;
const EDGES: usize = 6;
/// The number of its edges and its successors together.
const LINKS: usize = 7;
const HEADER: usize = 8;

/// Makes all of a graph's own nodes. `tables` has each one's table in turn, of `lengths` words.
#[must_use]
pub const fn nodes<const N: usize>(
    names: &[&'static str; N],
    lengths: &[u32; N],
    mut tables: &'static [u8],
) -> [Node; N] {
    let mut nodes = [Node::EMPTY; N];
    let mut index = 0;
    while index < N {
        nodes[index].name = names[index];
        (nodes[index].table, tables) = tables.split_at(4 * lengths[index] as usize);
        index += 1;
    }
    nodes
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Node")
            .field("name", &self.name)
            .field("id", &self.id())
            .field("level", &self.level())
            .field("stream", &self.stream())
            .field("in_degree", &self.in_degree())
            .finish_non_exhaustive()
    }
}

impl Node {
    pub(super) const EMPTY: Self = Self {
        name: "",
        prefix: 0,
        table: &[],
        base: 0,
        base_level: 0,
        parent_stream: None,
    };

    /// Its name, with no `r#`; or, in a child, its path.
    #[must_use]
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// Its place in the serial order, from 0.
    #[must_use]
    pub const fn id(&self) -> usize {
        self.base + word(self.table, ID)
    }

    /// 0 if nothing must run before it, else one more than the highest level that must.
    #[must_use]
    pub const fn level(&self) -> usize {
        self.base_level + word(self.table, LEVEL)
    }

    /// The stream that it runs on.
    #[must_use]
    pub const fn stream(&self) -> usize {
        match self.parent_stream {
            Some(stream) => stream,
            None => word(self.table, STREAM),
        }
    }

    /// The number of distinct nodes that it names.
    #[must_use]
    pub const fn in_degree(&self) -> usize {
        word(self.table, IN_DEGREE)
    }

    /// The ids of the nodes that it names, in its expression, `#[after]` or `#[in_place]`.
    pub fn predecessors(&self) -> impl ExactSizeIterator<Item = usize> + Clone + use<> {
        self.ids(0..self.in_degree())
    }

    /// The ids of the nodes that name it, in serial order. A node names all that its bodies do.
    pub fn successors(&self) -> impl ExactSizeIterator<Item = usize> + Clone + use<> {
        self.ids(word(self.table, EDGES)..word(self.table, LINKS))
    }

    /// Splits `nodes` into the first node, the nodes of its bodies or its child, and the rest.
    pub(super) const fn split_subtree(nodes: &[Self]) -> Option<(&Self, &[Self], &[Self])> {
        let [node, tail @ ..] = nodes else {
            return None;
        };
        let (inner, rest) = tail.split_at(word(node.table, END) - word(node.table, ID) - 1);
        Some((node, inner, rest))
    }

    /// Its name in its own graph.
    pub(super) const fn own_name(&self) -> &'static [u8] {
        self.name.as_bytes().split_at(self.prefix).1
    }

    /// Its own id, and those of its bodies or its child.
    pub(crate) fn span(&self) -> Range<usize> {
        self.id()..self.base + word(self.table, END)
    }

    /// Whether it is a node of a child graph.
    pub(crate) fn is_in_child(&self) -> bool {
        self.base > 0
    }

    /// The same node, as part of the child that `parent` runs.
    pub(super) const fn within(self, parent: &Self, name: &'static str) -> Self {
        Self {
            name,
            prefix: name.len() - self.name.len() + self.prefix,
            table: self
                .table
                .split_at(4 * (HEADER + word(self.table, LINKS)))
                .0,
            base: parent.id() + 1 + self.base,
            base_level: parent.level() + self.base_level,
            parent_stream: Some(parent.stream()),
        }
    }

    /// The id of each node that must run first, and whether that edge carries data.
    pub(crate) fn edges(&self) -> impl Iterator<Item = (usize, bool)> {
        let edges = self.ids(0..word(self.table, EDGES)).enumerate();
        edges.map(|(i, id)| (id, i < word(self.table, READS)))
    }

    /// The ids of the nodes on other streams that it waits for.
    pub(crate) fn waits(&self) -> impl Iterator<Item = usize> {
        self.ids(word(self.table, LINKS)..self.table.len() / 4 - HEADER)
    }

    fn ids(&self, range: Range<usize>) -> impl ExactSizeIterator<Item = usize> + Clone + use<> {
        let Self { table, base, .. } = *self;
        range.map(move |index| base + word(table, HEADER + index))
    }
}
