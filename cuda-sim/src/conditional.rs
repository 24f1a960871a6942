//! Conditional nodes as they are built, and the rules for their handles and bodies.
//!
//! A handle is the address of a word of device memory, which `cudaGraphSetConditional` stores to.
//! The ordinary memory checks then find a value that is unset, or whose store races.

use std::sync::Arc;

use crate::driver::Driver;
use crate::error::{Code, Error, Result, require, valid};
use crate::graph::{Action, Graph};
use crate::handle::Handle;
use crate::memory::{Origin, reserve};
use crate::storage::Storage;
use crate::transfer::Place;
use crate::work::Work;

/// The first driver version with an IF of two bodies, and with SWITCH.
const SEVERAL_BODIES: u32 = 12080;
/// The first that takes a body with no node. This is what XLA reports; `cuda.h` does not say.
const EMPTY_BODIES: u32 = 12080;

/// A conditional handle.
#[derive(Clone, Copy)]
pub struct Condition {
    pub address: u64,
    /// Its value at the start of each launch.
    pub default: Option<u32>,
    context: Handle,
    has_node: bool,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum ConditionalKind {
    If,
    While,
    Switch,
}

#[derive(Clone)]
pub struct Conditional {
    pub condition: u64,
    pub form: ConditionalKind,
    /// The graphs that the program fills. It is given the address of this array.
    pub handles: Arc<[Handle]>,
    /// The bodies' contents at instantiation; empty until then.
    pub bodies: Vec<Graph>,
}

impl Action {
    pub fn conditional(&self) -> Option<&Conditional> {
        match self {
            Self::Work(Work::Conditional(conditional)) => Some(conditional),
            _ => None,
        }
    }

    /// Whether a body in this context may hold it.
    pub fn check_in_body(&self, context: Handle) -> Result {
        match self {
            Self::Work(Work::Kernel(launch)) => valid(
                launch.context == context,
                "a body's kernels must be of its context",
            ),
            Self::Work(Work::Memcpy(copy)) => valid(
                ![copy.from.place, copy.to.place].contains(&Place::Pageable),
                "a body cannot copy pageable memory",
            ),
            Self::Child(child) => child
                .nodes
                .iter()
                .try_for_each(|node| node.action.check_in_body(context)),
            Self::Work(Work::Memset(_) | Work::Conditional(_)) | Self::Empty => Ok(()),
            _ => Err(Error::new(
                Code::NOT_SUPPORTED,
                format!("a body cannot hold a {} node", self.kind().1),
            )),
        }
    }
}

impl Graph {
    /// Its handles, and those of its instantiated bodies.
    pub fn all_conditions(&self) -> Vec<Condition> {
        let inner = self
            .conditionals()
            .flat_map(|conditional| &conditional.bodies)
            .flat_map(Self::all_conditions);
        self.conditions.iter().copied().chain(inner).collect()
    }

    fn has_empty_body(&self) -> bool {
        let mut bodies = self
            .conditionals()
            .flat_map(|conditional| &conditional.bodies);
        bodies.any(|body| body.nodes.is_empty() || body.has_empty_body())
    }

    pub fn conditionals(&self) -> impl Iterator<Item = &Conditional> {
        self.nodes
            .iter()
            .filter_map(|node| node.action.conditional())
    }
}

/// The conditional node that a body belongs to.
#[derive(Clone, Copy)]
pub struct Owner {
    pub graph: Handle,
    pub context: Handle,
}

impl Driver {
    pub fn add_condition(
        &mut self,
        graph: Handle,
        context: Handle,
        default: Option<u32>,
    ) -> Result<u64> {
        self.contexts.get(context)?;
        let graph = self.graphs.get_mut(graph)?;
        let address = reserve(4);
        let storage = Storage::new(4, self.memory.poison)?;
        // As a module's variable does, it lasts as long as the context and is no leak.
        self.memory
            .declare(address, Origin::Module, 4, context)
            .storage = Some(storage);
        self.memory.own(address, true);
        graph.conditions.push(Condition {
            address,
            default,
            context,
            has_node: false,
        });
        Ok(address)
    }

    /// Gives the node, and the handles of its bodies.
    pub fn add_conditional(
        &mut self,
        owner: Owner,
        after: &[Handle],
        (condition, form, size): (u64, ConditionalKind, u32),
    ) -> Result<(Handle, Arc<[Handle]>)> {
        let most = match form {
            ConditionalKind::If => 2,
            ConditionalKind::While => 1,
            ConditionalKind::Switch => u32::MAX,
        };
        valid(
            (1..=most).contains(&size),
            "that type of node cannot have that many bodies",
        )?;
        valid(
            self.version >= SEVERAL_BODIES || (size == 1 && form != ConditionalKind::Switch),
            "ELSE and SWITCH need driver 12.8",
        )?;
        let found = *self.condition(owner.graph, condition)?;
        valid(!found.has_node, "the handle belongs to another node")?;
        let outer = self.graphs.get(owner.graph)?.owner;
        valid(
            found.context == owner.context
                && outer.is_none_or(|outer| outer.context == owner.context),
            "the handle, the node and its body must be of one context",
        )?;
        // An empty node is the placeholder until all checks have passed.
        let node = self.add_node(owner.graph, after, Action::Empty)?;
        self.condition(owner.graph, condition)?.has_node = true;
        let body = Graph {
            owner: Some(owner),
            ..Graph::default()
        };
        let handles: Arc<[_]> = (0..size).map(|_| self.graphs.add(body.clone())).collect();
        let graph = self.graphs.get_mut(owner.graph)?;
        let index = graph.index(node)?;
        graph.nodes[index].action = Action::Work(Work::Conditional(Conditional {
            condition,
            form,
            handles: handles.clone(),
            bodies: Vec::new(),
        }));
        Ok((node, handles))
    }

    /// Finds a handle of this graph, or of one around it.
    fn condition(&mut self, graph: Handle, address: u64) -> Result<&mut Condition> {
        let Graph {
            conditions, owner, ..
        } = self.graphs.get(graph)?;
        let found = conditions.iter().position(|one| one.address == address);
        match (found, *owner) {
            (Some(index), _) => Ok(&mut self.graphs.get_mut(graph)?.conditions[index]),
            (None, Some(owner)) => self.condition(owner.graph, address),
            (None, None) => Err(Error::invalid("the handle is not of this graph")),
        }
    }

    /// A copy of a graph as it is now, with its bodies in their nodes.
    pub fn snapshot(&self, graph: Handle) -> Result<Graph> {
        let mut graph = self.graphs.get(graph)?.clone();
        for node in &mut graph.nodes {
            if let Action::Work(Work::Conditional(conditional)) = &mut node.action {
                let bodies = conditional.handles.iter().map(|&body| self.snapshot(body));
                conditional.bodies = bodies.collect::<Result<_>>()?;
            }
        }
        Ok(graph)
    }

    /// A snapshot that is fit to launch.
    pub fn executable(&self, graph: Handle) -> Result<Graph> {
        let graph = self.snapshot(graph)?;
        require(
            graph.owner.is_none(),
            Code::NOT_SUPPORTED,
            "a body runs only as part of its node",
        )?;
        valid(
            graph.all_conditions().iter().all(|one| one.has_node),
            "a conditional handle has no node",
        )?;
        valid(
            self.version >= EMPTY_BODIES || !graph.has_empty_body(),
            "an empty body needs driver 12.8",
        )?;
        Ok(graph)
    }

    /// Releases a graph and its bodies.
    pub fn release_graph(&mut self, graph: Handle) -> Result {
        let graph = self.graphs.release(graph)?;
        graph
            .conditionals()
            .flat_map(|conditional| conditional.handles.iter())
            .try_for_each(|&body| self.release_graph(body))
    }
}
