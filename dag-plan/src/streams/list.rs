//! List scheduling: whenever a stream is idle, a policy picks a ready node for it.

use super::MAX_STREAMS;
use super::tasks::{Schedule, Tasks, each_stream};
use std::collections::BinaryHeap;

pub trait Policy {
    /// All predecessors of `node` have finished.
    fn ready(&mut self, node: usize);
    /// A ready node that is allowed on one of the `idle` streams. With all idle, there must be one.
    fn pick(&mut self, now: u64, idle: u64) -> Option<usize>;
    fn finished(&mut self, _node: usize) {}
}

pub fn simulate(tasks: &Tasks, width: usize, policy: &mut dyn Policy) -> Schedule {
    let mut schedule = Schedule::empty(tasks, width);
    let mut missing: Box<[_]> = tasks.predecessors.iter().map(Vec::len).collect();
    (0..tasks.len())
        .filter(|&node| missing[node] == 0)
        .for_each(|node| policy.ready(node));
    // The finish and node of each busy stream.
    let mut running = [(0, 0); MAX_STREAMS];
    let all = u64::MAX >> (MAX_STREAMS - width);
    let mut now = 0;
    let mut idle = all;
    loop {
        while idle != 0 {
            let Some(node) = policy.pick(now, idle) else {
                break;
            };
            let allowed = tasks.allowed(node) & idle;
            let unreserved = allowed & !tasks.reserved;
            let stream =
                if unreserved != 0 { unreserved } else { allowed }.trailing_zeros() as usize;
            idle ^= 1 << stream;
            running[stream] = (now + tasks.cost[node], node);
            schedule.order.push(node);
            (schedule.start[node], schedule.stream[node]) = (now, stream);
        }
        let Some(next) = each_stream(all ^ idle)
            .map(|stream| running[stream].0)
            .min()
        else {
            schedule.makespan = now;
            return schedule;
        };
        now = next;
        for stream in each_stream(all ^ idle) {
            let (finish, node) = running[stream];
            if finish == now {
                idle ^= 1 << stream;
                policy.finished(node);
                for &next in &tasks.successors[node] {
                    missing[next] -= 1;
                    if missing[next] == 0 {
                        policy.ready(next);
                    }
                }
            }
        }
    }
}

/// Picks the node with the highest priority.
pub struct ByPriority<'a> {
    tasks: &'a Tasks,
    priority: &'a [u64],
    /// One for each stream's fixed nodes, and one for the rest. An entry is a priority and a node.
    queues: Box<[BinaryHeap<u128>]>,
    is_taken: Box<[bool]>,
}

impl<'a> ByPriority<'a> {
    pub fn new(tasks: &'a Tasks, priority: &'a [u64]) -> Self {
        let queues = vec![BinaryHeap::new(); tasks.fewest_streams() + 1].into();
        Self {
            tasks,
            priority,
            queues,
            is_taken: vec![false; tasks.len()].into(),
        }
    }

    fn peek(&mut self, idle: u64) -> Option<usize> {
        let mut best = self.top(0);
        for stream in each_stream(idle & self.tasks.reserved) {
            best = best.max(self.top(stream + 1));
        }
        best.map(|entry| entry as u64 as usize)
    }

    fn top(&mut self, queue: usize) -> Option<u128> {
        loop {
            let entry = *self.queues[queue].peek()?;
            if !self.is_taken[entry as u64 as usize] {
                return Some(entry);
            }
            self.queues[queue].pop();
        }
    }
}

impl Policy for ByPriority<'_> {
    fn ready(&mut self, node: usize) {
        let queue = self.tasks.fixed[node].map_or(0, |stream| stream + 1);
        self.queues[queue].push((self.priority[node] as u128) << 64 | node as u128);
    }

    fn pick(&mut self, _now: u64, idle: u64) -> Option<usize> {
        self.peek(idle).inspect(|&node| self.is_taken[node] = true)
    }
}

/// Follows one priority, except for a node whose path would otherwise end after `deadline`.
pub struct DeadlineAware<'a> {
    pub usual: ByPriority<'a>,
    /// Ranked by tail.
    pub urgent: ByPriority<'a>,
    pub deadline: u64,
}

impl Policy for DeadlineAware<'_> {
    fn ready(&mut self, node: usize) {
        self.usual.ready(node);
        self.urgent.ready(node);
    }

    fn pick(&mut self, now: u64, idle: u64) -> Option<usize> {
        let urgent = self.urgent.peek(idle)?;
        let is_due = now + self.urgent.priority[urgent] >= self.deadline;
        let node = if is_due {
            urgent
        } else {
            self.usual.peek(idle)?
        };
        (self.usual.is_taken[node], self.urgent.is_taken[node]) = (true, true);
        Some(node)
    }
}
