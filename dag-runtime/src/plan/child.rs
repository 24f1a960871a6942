//! Child graphs in their parent's plan and errors. The parent's macro cannot see into them, so
//! constants do this.

use super::{Node, Plan, node};
use crate::NodeError;
use crate::error::node_error;

/// A node that runs a child.
pub struct Child {
    /// The node's id.
    pub id: usize,
    /// The buffer that is the child's arena.
    pub scratch: usize,
    /// The child's plan.
    pub plan: &'static Plan,
}

/// The path of each of a child's nodes, in order, each followed by a space.
#[derive(Clone, Copy)]
pub struct Paths(&'static str);

impl Paths {
    /// The length of [`Self::text`].
    #[must_use]
    pub const fn size(parent: &str, child: &Plan) -> usize {
        let (mut rest, mut size) = (child.nodes(), 0);
        while let [node, tail @ ..] = rest {
            size += parent.len() + node.name().len() + 2;
            rest = tail;
        }
        size
    }

    /// The paths of `child`'s nodes when the node `parent` runs it.
    #[must_use]
    pub const fn text<const SIZE: usize>(parent: &str, child: &Plan) -> [u8; SIZE] {
        let mut text = [b' '; SIZE];
        let (mut rest, mut free): (_, &mut [u8]) = (child.nodes(), &mut text);
        while let [node, tail @ ..] = rest {
            free = put(put(put(put(free, parent), "."), node.name()), " ");
            rest = tail;
        }
        text
    }

    /// From [`Self::text`].
    #[must_use]
    pub const fn new(text: &'static [u8]) -> Self {
        match core::str::from_utf8(text) {
            Ok(text) => Self(text),
            Err(_) => unreachable!(),
        }
    }

    /// Takes the first path off.
    const fn next(&mut self) -> &'static str {
        let mut end = 0;
        while self.0.as_bytes()[end] != b' ' {
            end += 1;
        }
        let (path, rest) = self.0.split_at(end);
        self.0 = rest.split_at(1).1;
        path
    }

    /// The path of the child's node `name`.
    #[must_use]
    pub fn of(mut self, name: &'static str) -> &'static str {
        while !self.0.is_empty() {
            let path = self.next();
            if path
                .bytes()
                .skip_while(|&byte| byte != b'.')
                .skip(1)
                .eq(name.bytes())
            {
                return path;
            }
        }
        name
    }

    /// A child's error, as its parent's.
    #[cold]
    pub fn error<E, P: From<E>>(self, error: NodeError<E>) -> NodeError<P> {
        node_error(self.of(error.node()), error.into_inner().into())
    }
}

const fn put<'a>(free: &'a mut [u8], text: &str) -> &'a mut [u8] {
    let (room, rest) = free.split_at_mut(text.len());
    room.copy_from_slice(text.as_bytes());
    rest
}

/// What a child's `run` gives if it cannot fail.
#[diagnostic::on_unimplemented(
    message = "this child graph can fail, or is async",
    label = "follow its call with `?` or `.await`, as its `run` needs"
)]
pub trait Outputs {}

impl Outputs for () {}

/// Fails the build if a child's error would be dropped.
#[inline(always)]
pub fn no_error(_: &impl Outputs) {}

/// For each child, how many nodes it and those before it have.
#[must_use]
pub const fn running_counts<const N: usize>(children: [&Plan; N]) -> [usize; N] {
    let (mut counts, mut total, mut i) = ([0; N], 0, 0);
    while i < N {
        total += children[i].nodes().len();
        counts[i] = total;
        i += 1;
    }
    counts
}

/// A graph's own nodes, and after each one that runs a child, by its id, that child's.
#[must_use]
pub const fn with_children<const N: usize>(
    mut own: &[Node],
    mut children: &[(usize, &Plan, Paths)],
) -> [Node; N] {
    let mut all = [node("", &[]); N];
    while let [node, tail @ ..] = own {
        all[node.id()] = *node;
        own = tail;
    }
    while let [(parent, plan, paths), tail @ ..] = children {
        let (mut rest, mut paths) = (plan.nodes(), *paths);
        while let [node, tail @ ..] = rest {
            all[*parent + 1 + node.id()] = node.within(&all[*parent], paths.next());
            rest = tail;
        }
        children = tail;
    }
    all
}
