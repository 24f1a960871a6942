//! A graph whose edges are made at run time, with a fixed capacity and no allocator.
//!
//! It is for programs that learn as they run which part waits for which. A node is one of your own
//! structs. Removing it tells those that waited only for it.
//!
//! ```
//! use core::fmt;
//! use dag_runtime::links::{LinkError, Linked, Links};
//!
//! #[derive(Debug)]
//! struct Driver {
//!     name: &'static str,
//!     may_start: bool,
//! }
//!
//! impl Linked for Driver {
//!     fn print(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
//!         f.write_str(self.name)
//!     }
//!
//!     fn all_ancestors_freed(&mut self) {
//!         self.may_start = true;
//!     }
//! }
//!
//! // Up to 8 drivers, each of which waits for up to 2 others.
//! let mut links = Links::<Driver, 8, 2>::new();
//! let clock = links.insert(Driver { name: "clock", may_start: true })?;
//! let uart = links.insert(Driver { name: "uart", may_start: false })?;
//! links.add_ancestor(uart, clock)?;
//! assert_eq!(links.add_ancestor(clock, uart), Err(LinkError::Cycle));
//! assert_eq!(links.to_string(), "clock\nuart <- clock\n");
//!
//! links.remove(clock)?;
//! assert!(links.get(uart)?.may_start);
//! assert_eq!(links.get(clock).unwrap_err(), LinkError::Stale);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

mod edges;
mod error;
mod plan;
mod slot;

use core::fmt::{self, Debug, Display};

pub use error::{Full, LinkError};

use self::slot::Slot;

/// What a [`Links`] calls on its nodes. The [module](self) has an example.
pub trait Linked {
    /// Writes the node, for the graph's `Display`.
    ///
    /// # Errors
    ///
    /// Those of the formatter.
    fn print(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result;

    /// This node has been [removed](Links::remove).
    fn freed(&mut self) {}

    /// This node's last ancestor has been [removed](Links::remove).
    fn all_ancestors_freed(&mut self) {}
}

/// Names a node of the [`Links`] that gave it, until that node is removed. After that it is stale
/// for ever, whatever takes the node's place. The [module](self) has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(all(feature = "defmt", target_os = "none"), derive(defmt::Format))]
pub struct Handle {
    index: u16,
    generation: u64,
}

/// An acyclic graph of up to `NODES` values, each with up to `IN_DEGREE` ancestors. Both are at
/// most 65,535. The [module](self) has an example.
///
/// A call that fails changes nothing. None recurses, or takes more than `NODES * IN_DEGREE` steps.
#[derive(Clone)]
pub struct Links<T, const NODES: usize, const IN_DEGREE: usize> {
    slots: [Slot<T, IN_DEGREE>; NODES],
}

impl<T, const NODES: usize, const IN_DEGREE: usize> Links<T, NODES, IN_DEGREE> {
    /// A graph with no node.
    ///
    /// ```
    /// # use dag_runtime::links::Links;
    /// static NONE: Links<u8, 16, 4> = Links::new();
    /// assert!(NONE.is_empty());
    /// ```
    #[must_use]
    pub const fn new() -> Self {
        const {
            assert!(
                NODES <= u16::MAX as usize && IN_DEGREE <= u16::MAX as usize,
                "`Links` takes at most 65535 for `NODES` and for `IN_DEGREE`"
            );
        }
        Self {
            slots: [const { Slot::new() }; NODES],
        }
    }

    /// Adds a node with no ancestor, whose in-degree bound is `IN_DEGREE`.
    ///
    /// ```
    /// # use dag_runtime::links::Links;
    /// let mut links = Links::<_, 1, 0>::new();
    /// assert!(links.insert("clock").is_ok());
    /// assert_eq!(links.insert("uart").unwrap_err().into_inner(), "uart");
    /// ```
    ///
    /// # Errors
    ///
    /// If there are `NODES` already. The error holds `value`.
    pub fn insert(&mut self, value: T) -> Result<Handle, Full<T>> {
        let Some(index) = self.slots.iter().position(|slot| slot.value.is_none()) else {
            return Err(Full(value));
        };
        self.slots[index].fill(value);
        Ok(self.handle(index))
    }

    /// The node's value.
    ///
    /// # Errors
    ///
    /// [`LinkError::Stale`].
    pub fn get(&self, node: Handle) -> Result<&T, LinkError> {
        self.slot(node)?.value.as_ref().ok_or(LinkError::Stale)
    }

    /// The node's value, to change.
    ///
    /// # Errors
    ///
    /// [`LinkError::Stale`].
    pub fn get_mut(&mut self, node: Handle) -> Result<&mut T, LinkError> {
        self.slot_mut(node)?.value.as_mut().ok_or(LinkError::Stale)
    }

    /// The number of nodes.
    #[must_use]
    pub fn len(&self) -> usize {
        self.iter().count()
    }

    /// Whether there is no node.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.iter().next().is_none()
    }

    /// Every node, by place. A new node takes the first place that is free.
    pub fn iter(&self) -> impl Iterator<Item = (Handle, &T)> + Clone {
        let slots = self.slots.iter().enumerate();
        slots.filter_map(|(index, slot)| Some((self.handle(index), slot.value.as_ref()?)))
    }

    /// The first node that has no ancestor. Only an empty graph has none, so removing it again and
    /// again goes through all nodes, each after its ancestors.
    #[must_use]
    pub fn first_ready(&self) -> Option<Handle> {
        let is_ready =
            |slot: &Slot<T, IN_DEGREE>| slot.value.is_some() && slot.ancestors().is_empty();
        Some(self.handle(self.slots.iter().position(is_ready)?))
    }

    fn handle(&self, index: usize) -> Handle {
        Handle {
            index: index as u16,
            generation: self.slots[index].generation,
        }
    }

    fn slot(&self, node: Handle) -> Result<&Slot<T, IN_DEGREE>, LinkError> {
        let slot = self.slots.get(usize::from(node.index));
        slot.filter(|slot| slot.value.is_some() && slot.generation == node.generation)
            .ok_or(LinkError::Stale)
    }

    fn slot_mut(&mut self, node: Handle) -> Result<&mut Slot<T, IN_DEGREE>, LinkError> {
        self.slot(node)?;
        Ok(&mut self.slots[usize::from(node.index)])
    }
}

impl<T: Linked, const NODES: usize, const IN_DEGREE: usize> Links<T, NODES, IN_DEGREE> {
    /// Takes out a node that has no ancestor, and unlinks its descendants. Then it calls
    /// [`freed`](Linked::freed) on the node, and
    /// [`all_ancestors_freed`](Linked::all_ancestors_freed) on each descendant that has none left.
    ///
    /// # Errors
    ///
    /// [`LinkError::Stale`] or [`LinkError::HasAncestors`].
    pub fn remove(&mut self, node: Handle) -> Result<T, LinkError> {
        let slot = self.slot_mut(node)?;
        if !slot.ancestors().is_empty() {
            return Err(LinkError::HasAncestors);
        }
        let mut value = slot.value.take().ok_or(LinkError::Stale)?;
        // Make the graph consistent before any callback, since one may panic.
        for slot in &mut self.slots {
            slot.is_marked = slot.unlink(node.index) && slot.ancestors().is_empty();
        }
        value.freed();
        let marked = self.slots.iter_mut().filter(|slot| slot.is_marked);
        marked
            .filter_map(|slot| slot.value.as_mut())
            .for_each(T::all_ancestors_freed);
        Ok(value)
    }
}

impl<T, const NODES: usize, const IN_DEGREE: usize> Default for Links<T, NODES, IN_DEGREE> {
    fn default() -> Self {
        Self::new()
    }
}

/// A line for each node, such as `uart <- clock, pins`.
impl<T: Linked, const NODES: usize, const IN_DEGREE: usize> Display for Links<T, NODES, IN_DEGREE> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for slot in &self.slots {
            let Some(value) = &slot.value else { continue };
            value.print(f)?;
            let ancestors = slot.ancestors().iter();
            let values =
                ancestors.filter_map(|&index| self.slots[usize::from(index)].value.as_ref());
            for (count, ancestor) in values.enumerate() {
                f.write_str(if count == 0 { " <- " } else { ", " })?;
                ancestor.print(f)?;
            }
            f.write_str("\n")?;
        }
        Ok(())
    }
}

impl<T: Debug, const NODES: usize, const IN_DEGREE: usize> Debug for Links<T, NODES, IN_DEGREE> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
