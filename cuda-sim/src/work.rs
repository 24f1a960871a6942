//! What the device does, and the checks on what it touched.

use std::ffi::c_void;
use std::fmt::Display;
use std::sync::Arc;

use crate::conditional::Conditional;
use crate::driver::Driver;
use crate::error::Result;
use crate::handle::Handle;
use crate::history::{Access, Footprint};
use crate::memory::Origin;
use crate::ptx::{self, Kernel, Shape};
use crate::queue::Operation;
use crate::report::Kind;
use crate::stats;
use crate::storage::Storage;
use crate::transfer::{Footprints, Memcpy, Memset};

pub type HostFunction = unsafe extern "C" fn(*mut c_void);

#[derive(Clone)]
pub enum Work {
    Kernel(Launch),
    Memcpy(Memcpy),
    Memset(Memset),
    Host(HostFunction, usize),
    Alloc(u64),
    Free(u64),
    Conditional(Conditional),
    /// Begins a launch, for one conditional handle.
    Reset(u64, Option<u32>),
}

#[derive(Clone)]
pub struct Launch {
    pub function: Handle,
    pub context: Handle,
    pub kernel: Arc<Kernel>,
    pub shape: Shape,
    pub arguments: Vec<u8>,
}

impl Display for Work {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Kernel(launch) => write!(out, "kernel {}", launch.kernel.name),
            Self::Memcpy(copy) => write!(
                out,
                "memcpy from {:?} to {:?}",
                copy.from.place, copy.to.place
            ),
            Self::Memset(_) => write!(out, "memset"),
            Self::Host(..) => write!(out, "host function"),
            Self::Alloc(_) => write!(out, "alloc"),
            Self::Free(_) => write!(out, "free"),
            Self::Conditional(node) => write!(out, "{:?} node", node.form),
            Self::Reset(..) => write!(out, "reset of a conditional handle"),
        }
    }
}

impl Driver {
    /// After a fault its context runs nothing, though memory is still returned.
    pub fn perform(&mut self, operation: &Operation) {
        let is_faulty = self
            .contexts
            .items
            .get(&operation.context)
            .is_none_or(|context| context.fault.is_some());
        if is_faulty {
            if let Work::Free(address) = operation.work {
                self.memory.discard(address);
            }
        } else if let Err(error) = self.attempt(operation) {
            let mut error = error.within(&operation.label);
            if let Some(kind) = error.report.take() {
                self.reports.add(kind, &error.why);
            }
            if let Ok(context) = self.contexts.get_mut(operation.context) {
                context.fault = Some(error);
            }
        }
    }

    fn attempt(&mut self, operation: &Operation) -> Result {
        let mut footprints = Vec::new();
        let outcome = self.execute(operation, &mut footprints);
        let kind = if matches!(operation.work, Work::Free(_)) {
            Kind::FreeInFlight
        } else {
            Kind::Race
        };
        for (base, footprint) in footprints {
            let allocation = self.memory.allocations.get_mut(&base);
            let history = allocation.map_or(&mut self.memory.pageable, |allocation| {
                &mut allocation.history
            });
            if let Some(conflict) = history.record(operation, footprint, &self.queue.settled) {
                let name = self.name_of(base);
                self.reports.add(kind, format!("{conflict} of {name}"));
            }
        }
        outcome
    }

    /// Does the work. `touched` gets what it touched, even if it then failed.
    pub fn execute(&mut self, operation: &Operation, touched: &mut Footprints) -> Result {
        let mut outcome = Ok(());
        *touched = match &operation.work {
            Work::Conditional(node) => return self.run_conditional(node, operation, touched),
            &Work::Reset(address, default) => self.reset_condition(address, default)?,
            Work::Kernel(Launch {
                kernel,
                shape,
                arguments,
                ..
            }) => {
                stats::KERNELS.add(|| 1);
                let footprints;
                (footprints, outcome) = ptx::run(
                    kernel,
                    *shape,
                    arguments,
                    &mut self.memory,
                    &mut self.rng,
                    &mut self.reports,
                );
                footprints
            }
            Work::Memcpy(copy) => copy.run(&mut self.memory)?,
            Work::Memset(set) => set.run(&mut self.memory)?,
            &Work::Host(function, data) => {
                self.start_host_function(operation, function, data);
                Vec::new()
            }
            &Work::Alloc(address) => {
                let allocation = &self.memory.allocations[&address];
                if allocation.origin == Origin::Graph {
                    let storage = Storage::new(allocation.size, self.memory.poison)?;
                    self.memory.give_back(address, storage);
                }
                self.whole(address)
            }
            &Work::Free(address) => {
                self.memory.discard(address);
                self.whole(address)
            }
        };
        outcome
    }

    pub fn name_of(&self, base: u64) -> String {
        let allocation = self.memory.allocations.get(&base);
        allocation.map_or("pageable memory".into(), |allocation| allocation.name(base))
    }

    /// Allocating and freeing conflict with every use, as a write of the whole would.
    fn whole(&self, address: u64) -> Footprints {
        vec![(
            address,
            Footprint::of(
                Access::Write,
                Some(0..self.memory.allocations[&address].size),
            ),
        )]
    }
}
