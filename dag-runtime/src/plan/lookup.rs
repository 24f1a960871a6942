//! Finding a node by its path or its name, in a constant.

use super::Node;

pub(super) const fn by_path(mut nodes: &'static [Node], path: &[u8]) -> Option<&'static Node> {
    while let Some((node, inner, rest)) = Node::split_subtree(nodes) {
        let found = match path.split_at_checked(node.own_name().len()) {
            Some((head, _)) if !same(head, node.own_name()) => None,
            Some((_, [])) => Some(node),
            Some((_, [b'.', tail @ ..])) => by_path(inner, tail),
            _ => None,
        };
        if found.is_some() {
            return found;
        }
        nodes = rest;
    }
    None
}

pub(super) const fn same(mut a: &[u8], mut b: &[u8]) -> bool {
    while let ([x, a_tail @ ..], [y, b_tail @ ..]) = (a, b) {
        if *x != *y {
            return false;
        }
        a = a_tail;
        b = b_tail;
    }
    a.is_empty() && b.is_empty()
}
