//! Graph mode. The first run adds each command to a CUDA graph. Later runs compare their commands
//! with its nodes, and update those that differ.

use core::ptr::null_mut;
use std::sync::Arc;
use std::vec::Vec;

use cudarc::driver::CudaContext;
use cudarc::driver::sys::{self, CUcontext, CUgraphExec, CUgraphNode};

use super::command::Command;
use super::error::{Doing, Error};
use super::hazards::Hazards;
use super::kernel::Packed;
use super::native::NativeGraph;

/// A command as the instantiated graph has it.
struct Node {
    handle: CUgraphNode,
    step: usize,
    command: Command,
    /// A kernel's arguments, or what a child graph was made from.
    arguments: Packed,
}

pub(super) struct Built {
    pub(super) native: NativeGraph,
    /// Where the graph's alloc node puts the arena, if it has one.
    pub(super) arena: Option<u64>,
    nodes: Vec<Node>,
    context: CUcontext,
}

pub(super) struct Builder {
    built: Built,
    pub(super) hazards: Hazards,
    /// Each finished step's last node.
    tails: Vec<Option<CUgraphNode>>,
    tail: Option<CUgraphNode>,
    /// The step of each of the plan's nodes.
    steps: Vec<usize>,
}

impl Builder {
    pub(super) fn new(context: &Arc<CudaContext>, nodes: usize) -> Result<Self, Error> {
        let native = NativeGraph::new(context)?;
        Ok(Self {
            built: Built {
                native,
                arena: None,
                nodes: Vec::new(),
                context: context.cu_ctx(),
            },
            hazards: Hazards::default(),
            tails: Vec::new(),
            tail: None,
            steps: std::vec![0; nodes],
        })
    }

    pub(super) fn begin(&mut self, node: &crate::Node) {
        self.steps[node.id()] = self.hazards.step();
        for (predecessor, _) in node.edges() {
            self.hazards.follow(self.steps[predecessor]);
        }
    }

    /// The nodes that the step's next one must follow.
    fn after(&self) -> Vec<CUgraphNode> {
        match self.tail {
            Some(tail) => std::vec![tail],
            None => self
                .hazards
                .edges()
                .into_iter()
                .filter_map(|step| self.tails[step])
                .collect(),
        }
    }

    pub(super) fn add(&mut self, command: Command, arguments: &Packed) -> Result<(), Error> {
        let handle = command.add(
            arguments,
            self.built.native.as_raw(),
            &self.after(),
            self.built.context,
        )?;
        let (step, arguments) = (self.hazards.step(), arguments.clone());
        self.built.nodes.push(Node {
            handle,
            step,
            command,
            arguments,
        });
        self.tail = Some(handle);
        Ok(())
    }

    pub(super) fn finish_step(&mut self) -> Result<(), Error> {
        // A step with no work still passes on the order of those around it.
        if self.tail.is_none() {
            self.tail = match &*self.after() {
                [] => None,
                &[only] => Some(only),
                after => Some(Command::Empty.add(
                    &Packed::default(),
                    self.built.native.as_raw(),
                    after,
                    self.built.context,
                )?),
            };
        }
        self.tails.push(self.tail.take());
        self.hazards.finish_step();
        Ok(())
    }

    /// Adds the node that allocates the arena, as the current step's work.
    pub(super) fn allocate(&mut self, bytes: usize, device: usize) -> Result<u64, Error> {
        let mut node = null_mut();
        // SAFETY: zero is a value of each field. A location is a kind and an ordinal, though
        // cudarc's spelling of the ordinal depends on its features.
        let params = unsafe {
            let mut params: sys::CUDA_MEM_ALLOC_NODE_PARAMS = core::mem::zeroed();
            params.bytesize = bytes;
            params.poolProps.allocType = sys::CUmemAllocationType::CU_MEM_ALLOCATION_TYPE_PINNED;
            let location = [
                sys::CUmemLocationType::CU_MEM_LOCATION_TYPE_DEVICE as u32,
                device as u32,
            ];
            params.poolProps.location =
                core::mem::transmute::<[u32; 2], sys::CUmemLocation>(location);
            sys::cuGraphAddMemAllocNode(
                &raw mut node,
                self.built.native.as_raw(),
                core::ptr::null(),
                0,
                &raw mut params,
            )
            .doing("allocate the arena in the graph")?;
            params
        };
        self.hazards.touch(params.dptr, bytes, true);
        (self.tail, self.built.arena) = (Some(node), Some(params.dptr));
        Ok(params.dptr)
    }

    /// Adds the node that frees the arena, as the current step's work.
    pub(super) fn free(&mut self, address: u64, bytes: usize) -> Result<(), Error> {
        self.hazards.touch(address, bytes, true);
        let (mut node, after) = (null_mut(), self.after());
        // SAFETY: `after` are nodes of the graph, which allocates `address`.
        unsafe {
            sys::cuGraphAddMemFreeNode(
                &raw mut node,
                self.built.native.as_raw(),
                after.as_ptr(),
                after.len(),
                address,
            )
        }
        .doing("free the arena in the graph")?;
        self.tail = Some(node);
        Ok(())
    }

    pub(super) fn finish(self) -> Built {
        self.built
    }
}

pub(super) struct Updater<'a> {
    pub(super) built: &'a mut Built,
    exec: CUgraphExec,
    next: usize,
    step: usize,
    /// Whether the commands have differed in a way that no update can express.
    stale: bool,
}

impl<'a> Updater<'a> {
    pub(super) fn new(built: &'a mut Built) -> Result<Self, Error> {
        let exec = built.native.as_raw_exec()?;
        Ok(Self {
            built,
            exec,
            next: 0,
            step: 0,
            stale: false,
        })
    }

    /// Passes over the next node if it is a child that was made from `arguments`.
    pub(super) fn keep_child(&mut self, arguments: &Packed) -> bool {
        let next = self
            .built
            .nodes
            .get(self.next)
            .filter(|node| node.step == self.step);
        let same = next.is_some_and(|node| {
            matches!(node.command, Command::Child(_)) && node.arguments == *arguments
        });
        self.next += usize::from(same);
        same || self.stale
    }

    pub(super) fn update(&mut self, command: Command, arguments: &Packed) {
        let fits = |node: &&mut Node| {
            !self.stale && node.step == self.step && node.command.can_become(&command)
        };
        let Some(node) = self.built.nodes.get_mut(self.next).filter(fits) else {
            self.stale = true;
            return;
        };
        self.next += 1;
        let unchanged = match command {
            Command::Kernel { .. } => node.command == command && node.arguments == *arguments,
            // An equal handle may be a new object, at the address of one since destroyed.
            Command::Record(_) | Command::Wait(_) | Command::Child(_) => false,
            _ => node.command == command,
        };
        if unchanged {
            return;
        }
        match command.update(arguments, self.exec, node.handle, self.built.context) {
            Ok(()) => {
                node.command = command;
                node.arguments.copy_from(arguments);
            }
            // The driver refuses some updates, such as a child of another shape. Building the graph
            // again then succeeds, or says what is wrong.
            Err(_) => self.stale = true,
        }
    }

    pub(super) fn finish_step(&mut self) {
        self.step += 1;
    }

    /// Whether the graph now does what this run asked for.
    pub(super) fn is_current(&self) -> bool {
        !self.stale && self.next == self.built.nodes.len()
    }
}
