//! Defers work until the host waits for it, then runs it in a random legal order.

use std::collections::VecDeque;

use fastrand::Rng;

use crate::clock::{Epoch, VectorClock};
use crate::driver::Driver;
use crate::handle::Handle;
use crate::host::Running;
use crate::work::Work;

pub struct Operation {
    pub work: Work,
    pub context: Handle,
    pub label: String,
    pub epoch: Epoch,
    /// All that happens before it.
    pub after: VectorClock,
}

#[derive(Default)]
pub struct Queue {
    /// The operations of each chain that have yet to run.
    chains: Vec<VecDeque<Operation>>,
    issued: VectorClock,
    done: VectorClock,
    /// What the host has waited for. Whatever it issues from now on comes after.
    pub host: VectorClock,
    /// What every operation that has yet to run comes after.
    pub settled: VectorClock,
}

impl Queue {
    /// Issues work after `clock`, and adds it to `clock`.
    pub fn push(&mut self, work: Work, context: Handle, place: &str, clock: &mut VectorClock) {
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
        let epoch = Epoch {
            chain,
            count: self.issued.count(chain) + 1,
        };
        let label = format!("{work} ({place})");
        self.chains[chain].push_back(Operation {
            work,
            context,
            label,
            epoch,
            after: clock.clone(),
        });
        self.issued.add(epoch);
        clock.add(epoch);
    }

    /// Counts a host function that is running, too.
    pub fn pending(&self) -> usize {
        let undone = |chain| (self.issued.count(chain) - self.done.count(chain)) as usize;
        (0..self.chains.len()).map(undone).sum()
    }

    pub fn is_done(&self, clock: &VectorClock) -> bool {
        self.done.covers(clock)
    }

    /// Picks an operation that is ready, unless all of `goal` is done.
    ///
    /// Work outside the goal may be picked too, except a host function: that might block on
    /// something that the program does only after this wait.
    pub fn take(&mut self, goal: &VectorClock, rng: &mut Rng) -> Option<Operation> {
        if self.is_done(goal) {
            return None;
        }
        let heads = self.chains.iter().filter_map(VecDeque::front);
        let ready = heads.filter(|head| {
            self.is_done(&head.after)
                && (goal.holds(head.epoch) || !matches!(head.work, Work::Host(..)))
        });
        let chains: Vec<_> = ready.map(|head| head.epoch.chain).collect();
        self.chains[rng.choice(chains)?].pop_front()
    }

    /// Counts an operation that was taken as done, so that the work after it is ready.
    pub fn finish(&mut self, epoch: Epoch) {
        self.done.add(epoch);
    }
}

impl Driver {
    /// Runs one operation, or starts it if it is a host function. Says whether there was one.
    fn advance(&mut self, goal: &VectorClock) -> bool {
        let Some(operation) = self.queue.take(goal, &mut self.rng) else {
            return false;
        };
        self.perform(&operation);
        if self.running.iter().all(|one| one.epoch != operation.epoch) {
            self.queue.finish(operation.epoch);
        }
        true
    }

    fn complete(&mut self, goal: &VectorClock) {
        loop {
            self.join_host_functions(|running| goal.holds(running.epoch));
            if !self.advance(goal) {
                return;
            }
        }
    }

    /// Blocks the host until `goal` is done, which orders all its later calls after it.
    pub fn wait_for(&mut self, goal: &VectorClock) {
        self.complete(goal);
        self.queue.host.join(goal);
    }

    /// Runs all that is pending. The host cannot rely on that, so it adds no happens-before edge.
    pub fn drain(&mut self) {
        self.complete(&self.queue.issued.clone());
    }

    /// Says whether `goal` was done. If not, the device gets one step further, so polling ends.
    pub fn poll(&mut self, goal: &VectorClock) -> bool {
        self.join_host_functions(Running::has_returned);
        let was_done = self.queue.is_done(goal);
        if was_done {
            self.queue.host.join(goal);
        } else {
            self.advance(goal);
        }
        was_done
    }
}
