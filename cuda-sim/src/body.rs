//! Runs a conditional node.
//!
//! To the work around it, the node is one operation that touches all that its passes touch. Each
//! pass has a queue and histories of its own, as it starts only when the last one has ended.

use std::collections::BTreeMap;

use crate::clock::VectorClock;
use crate::conditional::{Conditional, ConditionalKind};
use crate::driver::Driver;
use crate::error::{Code, Error, Result};
use crate::graph::Graph;
use crate::history::{Access, Footprint, History};
use crate::queue::Operation;
use crate::report::Kind;
use crate::storage::State;
use crate::transfer::Footprints;

/// A loop that has made this many passes is reported as endless.
const MAX_PASSES: u32 = 1 << 20;

impl Driver {
    pub fn run_conditional(
        &mut self,
        node: &Conditional,
        operation: &Operation,
        touched: &mut Footprints,
    ) -> Result {
        touched.push((node.condition, Footprint::of(Access::Read, Some(0..4))));
        for _ in 0..MAX_PASSES {
            let value = self.read_condition(node.condition)?;
            let index = match node.form {
                ConditionalKind::If | ConditionalKind::While => usize::from(value == 0),
                ConditionalKind::Switch => value as usize,
            };
            let Some(body) = node.bodies.get(index) else {
                return Ok(());
            };
            self.run_pass(body, index, operation, touched)?;
            if node.form != ConditionalKind::While {
                return Ok(());
            }
        }
        Err(Error::new(Code::LAUNCH_TIMEOUT, "the loop does not end").reported(Kind::Deadlock))
    }

    /// Gives a handle its default, or leaves it with no value.
    pub fn reset_condition(&mut self, address: u64, default: Option<u32>) -> Result<Footprints> {
        let (base, mut storage) = self.memory.lend(address, 4)?;
        storage.bytes[..4].copy_from_slice(&default.unwrap_or(0).to_le_bytes());
        storage.states[..4].fill(default.map_or(State::Unwritten, |_| State::Written));
        self.memory.give_back(base, storage);
        Ok(vec![(base, Footprint::of(Access::Write, Some(0..4)))])
    }

    fn read_condition(&mut self, address: u64) -> Result<u32> {
        let (base, storage) = self.memory.lend(address, 4)?;
        let value = u32::from_le_bytes(std::array::from_fn(|at| storage.bytes[at]));
        let is_set = storage.states[0] == State::Written;
        self.memory.give_back(base, storage);
        if !is_set {
            let why = "the handle has no default, and this launch has not set it";
            self.reports.add(Kind::Unwritten, why);
        }
        Ok(value)
    }

    fn run_pass(
        &mut self,
        body: &Graph,
        index: usize,
        node: &Operation,
        touched: &mut Footprints,
    ) -> Result {
        let outer = std::mem::take(&mut self.queue);
        let place = format!("{}, body {index}, node ", node.label);
        let issued = self.issue(body, node.context, &place, &VectorClock::default());
        let mut queue = std::mem::replace(&mut self.queue, outer);
        let end = issued?;
        let mut histories = BTreeMap::<u64, History>::new();
        while let Some(operation) = queue.take(&end, &mut self.rng) {
            let mut footprints = Vec::new();
            let outcome = self.execute(&operation, &mut footprints);
            queue.finish(operation.epoch);
            for (base, footprint) in footprints {
                let history = histories.entry(base).or_default();
                if let Some(conflict) =
                    history.record(&operation, footprint.clone(), &queue.settled)
                {
                    let name = self.name_of(base);
                    self.reports
                        .add(Kind::Race, format!("{conflict} of {name}"));
                }
                let entry = (base, footprint);
                if !touched.contains(&entry) {
                    touched.push(entry);
                }
            }
            outcome.map_err(|error| error.within(&operation.work))?;
        }
        Ok(())
    }
}
