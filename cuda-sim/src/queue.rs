//! Holds work back until the host waits for it, then runs it in a random legal order.

use std::collections::VecDeque;

use fastrand::Rng;

use crate::clock::{Clock, Stamp};
use crate::driver::Driver;
use crate::handle::Handle;
use crate::work::Work;

pub struct Operation {
    pub work: Work,
    pub context: Handle,
    pub label: String,
    pub stamp: Stamp,
    /// All that happens before it.
    pub after: Clock,
}

#[derive(Default)]
pub struct Queue {
    /// The operations of each chain that have yet to run.
    chains: Vec<VecDeque<Operation>>,
    issued: Clock,
    done: Clock,
    /// What the host has waited for. Whatever it issues from now on comes after.
    pub host: Clock,
    /// What every operation that has yet to run comes after.
    pub settled: Clock,
}

impl Queue {
    /// Issues work after `clock`, and adds it to `clock`.
    pub fn push(&mut self, work: Work, context: Handle, place: &str, clock: &mut Clock) {
        if self.pending() == 0 {
            self.settled = self.host.clone();
        }
        clock.join(&self.host);
        let open =
            (0..self.chains.len()).find(|&chain| clock.count(chain) == self.issued.count(chain));
        let chain = open.unwrap_or_else(|| {
            self.chains.push(VecDeque::new());
            self.chains.len() - 1
        });
        let stamp = Stamp {
            chain,
            count: self.issued.count(chain) + 1,
        };
        let label = format!("{work} ({place})");
        self.chains[chain].push_back(Operation {
            work,
            context,
            label,
            stamp,
            after: clock.clone(),
        });
        self.issued.add(stamp);
        clock.add(stamp);
    }

    pub fn pending(&self) -> usize {
        self.chains.iter().map(VecDeque::len).sum()
    }

    pub fn is_done(&self, clock: &Clock) -> bool {
        self.done.covers(clock)
    }

    /// Picks an operation that is ready, unless all of `goal` is done, and counts it as done.
    ///
    /// Work outside the goal may be picked too, except a host function: that might block on
    /// something that the program does only after this wait.
    pub fn take(&mut self, goal: &Clock, rng: &mut Rng) -> Option<Operation> {
        if self.is_done(goal) {
            return None;
        }
        let heads = self.chains.iter().filter_map(VecDeque::front);
        let ready = heads.filter(|head| {
            self.is_done(&head.after)
                && (goal.holds(head.stamp) || !matches!(head.work, Work::Host(..)))
        });
        let chains: Vec<_> = ready.map(|head| head.stamp.chain).collect();
        let operation = self.chains[rng.choice(chains)?].pop_front()?;
        self.done.add(operation.stamp);
        Some(operation)
    }
}

impl Driver {
    /// Runs one operation, unless all of `goal` is done. Says whether it did.
    pub fn advance(&mut self, goal: &Clock) -> bool {
        let operation = self.queue.take(goal, &mut self.rng);
        operation
            .map(|operation| self.perform(&operation))
            .is_some()
    }

    /// Blocks the host until `goal` is done, which orders all its later calls after it.
    pub fn wait_for(&mut self, goal: &Clock) {
        while self.advance(goal) {}
        self.queue.host.join(goal);
    }

    /// Runs all that is pending. The host may not count on that, so it orders nothing.
    pub fn drain(&mut self) {
        let goal = self.queue.issued.clone();
        while self.advance(&goal) {}
    }

    /// Says whether `goal` was done. If not, the device gets one step further, so polling ends.
    pub fn poll(&mut self, goal: &Clock) -> bool {
        let was_done = !self.advance(goal);
        if was_done {
            self.queue.host.join(goal);
        }
        was_done
    }
}
