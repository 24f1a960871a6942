//! Making, breaking and listing links.

use super::{Handle, LinkError, Links};

impl<T, const NODES: usize, const IN_DEGREE: usize> Links<T, NODES, IN_DEGREE> {
    /// Makes `node` wait for `ancestor`.
    ///
    /// ```
    /// # use dag_runtime::links::Links;
    /// let mut links = Links::<_, 4, 2>::new();
    /// let clock = links.insert("clock")?;
    /// let uart = links.insert("uart")?;
    /// links.add_ancestor(uart, clock)?;
    /// assert!(links.ancestors(uart)?.eq([clock]));
    /// assert!(links.descendants(clock)?.eq([uart]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The first that holds of [`LinkError::Stale`], [`LinkError::Duplicate`],
    /// [`LinkError::Cycle`] and [`LinkError::NodeFull`].
    pub fn add_ancestor(&mut self, node: Handle, ancestor: Handle) -> Result<(), LinkError> {
        self.slot(ancestor)?;
        if self.slot(node)?.ancestors().contains(&ancestor.index) {
            return Err(LinkError::Duplicate);
        }
        if self.waits_for(ancestor.index, node.index) {
            return Err(LinkError::Cycle);
        }
        let slot = self.slot_mut(node)?;
        if slot.is_full() {
            return Err(LinkError::NodeFull);
        }
        slot.link(ancestor.index);
        Ok(())
    }

    /// Takes back [`add_ancestor`](Self::add_ancestor). No node is freed, so there is no callback.
    ///
    /// # Errors
    ///
    /// [`LinkError::Stale`] or [`LinkError::NotLinked`].
    pub fn remove_ancestor(&mut self, node: Handle, ancestor: Handle) -> Result<(), LinkError> {
        self.slot(ancestor)?;
        let was_linked = self.slot_mut(node)?.unlink(ancestor.index);
        was_linked.then_some(()).ok_or(LinkError::NotLinked)
    }

    /// Gives one node an in-degree bound of its own.
    ///
    /// ```
    /// # use dag_runtime::links::{LinkError, Links};
    /// let mut links = Links::<_, 4, 2>::new();
    /// let clock = links.insert("clock")?;
    /// let uart = links.insert("uart")?;
    /// links.set_max_in_degree(clock, 0)?;
    /// assert_eq!(links.add_ancestor(clock, uart), Err(LinkError::NodeFull));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`LinkError::Stale`], or [`LinkError::BadBound`] if the node has more ancestors than `bound`
    /// or `bound` is above `IN_DEGREE`.
    pub fn set_max_in_degree(&mut self, node: Handle, bound: usize) -> Result<(), LinkError> {
        let slot = self.slot_mut(node)?;
        let least = slot.ancestors().len();
        let most = IN_DEGREE;
        if !(least..=most).contains(&bound) {
            return Err(LinkError::BadBound { least, most });
        }
        slot.max_in_degree = bound as u16;
        Ok(())
    }

    /// The nodes that `node` itself waits for, oldest link first.
    ///
    /// # Errors
    ///
    /// [`LinkError::Stale`].
    pub fn ancestors(
        &self,
        node: Handle,
    ) -> Result<impl ExactSizeIterator<Item = Handle> + Clone, LinkError> {
        let places = self.slot(node)?.ancestors().iter();
        Ok(places.map(|&index| self.handle(index.into())))
    }

    /// The nodes that have `node` among their [`ancestors`](Self::ancestors), by place.
    ///
    /// # Errors
    ///
    /// [`LinkError::Stale`].
    pub fn descendants(
        &self,
        node: Handle,
    ) -> Result<impl Iterator<Item = Handle> + Clone, LinkError> {
        self.slot(node)?;
        let waits = move |&index: &usize| self.slots[index].ancestors().contains(&node.index);
        Ok((0..NODES).filter(waits).map(|index| self.handle(index)))
    }

    /// Whether `from` is `goal`, or waits for it through any number of links.
    fn waits_for(&mut self, from: u16, goal: u16) -> bool {
        const BOTTOM: u16 = u16::MAX;
        for slot in &mut self.slots {
            slot.is_marked = false;
        }
        // The slots to visit form a stack that is linked through `below`. Each is pushed once.
        self.slots[usize::from(from)].below = BOTTOM;
        let mut top = from;
        while top != goal && top != BOTTOM {
            let visited = usize::from(top);
            top = self.slots[visited].below;
            for link in 0..self.slots[visited].ancestors().len() {
                let index = self.slots[visited].ancestors()[link];
                let slot = &mut self.slots[usize::from(index)];
                if !slot.is_marked {
                    slot.is_marked = true;
                    slot.below = top;
                    top = index;
                }
            }
        }
        top == goal
    }
}
