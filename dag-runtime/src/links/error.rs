//! Why a [`Links`](super::Links) refused a call.

use core::error::Error;
use core::fmt::{self, Debug, Display};

/// Why a call was refused. The graph is as it was. The [module](super) has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(all(feature = "defmt", target_os = "none"), derive(defmt::Format))]
#[non_exhaustive]
pub enum LinkError {
    /// The handle's node has been removed.
    Stale,
    /// The ancestor is the node itself, or waits for it.
    Cycle,
    /// The node has this ancestor already.
    Duplicate,
    /// The node has as many ancestors as its bound allows.
    NodeFull,
    /// The node to remove still has ancestors.
    HasAncestors,
    /// The node does not have this ancestor.
    NotLinked,
    /// An in-degree bound is out of range.
    #[non_exhaustive]
    BadBound {
        /// The ancestors that the node has.
        least: usize,
        /// The graph's `IN_DEGREE`.
        most: usize,
    },
    /// A plan does not fit.
    #[non_exhaustive]
    PlanTooLarge {
        /// The `NODES` that it needs.
        nodes: usize,
        /// The `IN_DEGREE` that it needs.
        in_degree: usize,
    },
}

impl Display for LinkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::Stale => "the handle's node has been removed",
            Self::Cycle => {
                "the link would close a cycle: the ancestor is the node, or waits for it"
            }
            Self::Duplicate => "the node has this ancestor already",
            Self::NodeFull => "the node has all the ancestors that its bound allows; raise it",
            Self::HasAncestors => "the node still has ancestors; remove or unlink them first",
            Self::NotLinked => "the node does not have this ancestor",
            Self::BadBound { least, most } => {
                return write!(
                    f,
                    "the bound must be from {least}, the node's ancestors, to {most}, `IN_DEGREE`"
                );
            }
            Self::PlanTooLarge { nodes, in_degree } => {
                return write!(
                    f,
                    "the plan needs at least `Links<_, {nodes}, {in_degree}>`"
                );
            }
        })
    }
}

impl Error for LinkError {}

/// A value that [`insert`](super::Links::insert) had no room for. That has an example.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Full<T>(pub(super) T);

impl<T> Full<T> {
    /// The value.
    pub fn into_inner(self) -> T {
        self.0
    }
}

// `unwrap` asks for `Debug`, which the value need not have.
impl<T> Debug for Full<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Full(..)")
    }
}

#[cfg(all(feature = "defmt", target_os = "none"))]
impl<T> defmt::Format for Full<T> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "Full(..)");
    }
}

impl<T> Display for Full<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the graph has no room for another node; remove one, or raise `NODES`")
    }
}

impl<T> Error for Full<T> {}
