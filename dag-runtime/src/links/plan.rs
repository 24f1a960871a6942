//! Starting from what `dag!` has planned.

use super::{LinkError, Links};
use crate::plan::{Node, Plan};

impl<T, const NODES: usize, const IN_DEGREE: usize> Links<T, NODES, IN_DEGREE> {
    /// A graph with the value that `make` gives for each node of `plan`, in serial order. A node's
    /// ancestors are all that must run before it: by data, `#[after]` or a shared state. A node with
    /// bodies, or a child graph, counts as one.
    ///
    /// ```
    /// # use dag_runtime::links::Links;
    /// dag_runtime::dag! {
    ///     graph Boot {
    ///         node clock = ();
    ///         #[after(clock)]
    ///         node uart = ();
    ///     }
    /// }
    ///
    /// let mut links = Links::<_, 8, 2>::from_plan(Boot::PLAN, |node| node.name())?;
    /// let (uart, _) = links.iter().find(|(_, name)| **name == "uart").unwrap();
    /// let modem = links.insert("modem")?;
    /// links.add_ancestor(modem, uart)?;
    /// assert_eq!(links.ancestors(uart)?.len(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`LinkError::PlanTooLarge`], before any call of `make`.
    pub fn from_plan(
        plan: &Plan,
        mut make: impl FnMut(&'static Node) -> T,
    ) -> Result<Self, LinkError> {
        let all = plan.nodes();
        let outermost = plan.outermost();
        let degrees = outermost.clone().map(|node| node.edges().count());
        let nodes = outermost.clone().count();
        let in_degree = degrees.max().unwrap_or(0);
        if nodes > NODES || in_degree > IN_DEGREE {
            return Err(LinkError::PlanTooLarge { nodes, in_degree });
        }
        // Once bodies are left out, a node's slot is no longer its id.
        let place = |id: usize| match nodes == all.len() {
            true => id,
            false => outermost.clone().take_while(|node| node.id() < id).count(),
        };
        let mut links = Self::new();
        for (slot, node) in links.slots.iter_mut().zip(outermost.clone()) {
            slot.fill(make(node));
            node.edges().for_each(|(id, _)| slot.link(place(id) as u16));
        }
        Ok(links)
    }
}
