//! Graph mode's later runs, which compare their commands with the graph's nodes and update those
//! that differ.

use cudarc::driver::sys::CUgraphExec;

use super::build::BuiltGraph;
use crate::cuda::driver::command::Command;
use crate::cuda::driver::context::bind;
use crate::cuda::error::Error;
use crate::cuda::kernel::PackedArguments;

pub(crate) struct Updater<'a> {
    pub(crate) built: &'a mut BuiltGraph,
    exec: CUgraphExec,
    next: usize,
    next_handle: usize,
    step: usize,
    /// Inside a child graph's node, whether any of its nodes has changed.
    child_changed: Option<bool>,
    /// Whether the commands have differed in a way that no update can express.
    stale: bool,
}

impl<'a> Updater<'a> {
    pub(crate) fn new(built: &'a mut BuiltGraph) -> Result<Self, Error> {
        let exec = built.native.as_raw_exec()?;
        Ok(Self {
            built,
            exec,
            next: 0,
            next_handle: 0,
            step: 0,
            child_changed: None,
            stale: false,
        })
    }

    pub(crate) fn next_handle(&mut self) -> u64 {
        self.next_handle += 1;
        self.built
            .handles
            .get(self.next_handle - 1)
            .copied()
            .unwrap_or_default()
    }

    /// Compares a choice with the one that the graph was built with.
    pub(crate) fn check_choice(&mut self, choice: u64) {
        self.stale |= self.next_handle() != choice;
    }

    /// Skips the next node if it is a child that was made from `arguments`.
    pub(crate) fn keep_child(&mut self, arguments: &PackedArguments) -> bool {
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

    /// Whether the next node is a kernel of the current step.
    pub(crate) fn expects_kernel(&self) -> bool {
        let next = self.built.nodes.get(self.next);
        next.is_some_and(|node| {
            node.step == self.step && matches!(node.command, Command::Kernel(_))
        })
    }

    pub(crate) fn enter_child(&mut self) {
        self.child_changed = Some(false);
    }

    pub(crate) fn leave_child(&mut self) {
        let none = PackedArguments::default();
        match (
            self.child_changed.take(),
            self.built.nodes.get(self.next).map(|node| node.command),
        ) {
            (Some(true), Some(child @ Command::Child(_))) => self.update(child, &none),
            _ => self.stale |= !self.keep_child(&none),
        }
    }

    pub(crate) fn update(&mut self, command: Command, arguments: &PackedArguments) {
        let next = self.built.nodes.get_mut(self.next).filter(|_| !self.stale);
        let Some(node) =
            next.filter(|node| node.step == self.step && node.command.can_become(&command))
        else {
            self.stale = true;
            return;
        };
        self.next += 1;
        let unchanged = match command {
            Command::Kernel(_) => node.command == command && node.arguments == *arguments,
            // An equal handle may be a new object, at the address of one since destroyed.
            Command::Record(_) | Command::Wait(_) | Command::Child(_) => false,
            _ => node.command == command,
        };
        if unchanged {
            return;
        }
        // The driver refuses some updates, such as a child of another shape. Building the graph
        // again then succeeds, or says what is wrong.
        self.stale = bind(&self.built.native.context).is_err()
            || !match &mut self.child_changed {
                Some(changed) => {
                    *changed = true;
                    command.set(arguments, node.handle)
                }
                None => command.update(arguments, self.exec, node.handle, self.built.context),
            };
        node.command = command;
        node.arguments.copy_from(arguments);
    }

    pub(crate) fn finish_step(&mut self) {
        self.step += 1;
    }

    /// Whether the graph now does what this run asked for.
    pub(crate) fn is_current(&self) -> bool {
        !self.stale && self.next == self.built.nodes.len()
    }
}
