//! Reduces parallelism until the multi-stream arena fits.
//!
//! A schedule is packed as if each node took exactly its cost, and each reuse of bytes then becomes
//! an edge, so that it is safe at any speed. Schedules that run less and less ahead of the serial
//! order are tried until one packs. The serial layout itself is the last resort.

use super::parallel;
use super::serial::Serial;
use super::slots::Slots;
use crate::budget::Budget;
use crate::pack::{self, Packer};
use crate::problem::Problem;
use crate::streams::{self, Policy, Schedule, Streams, Tasks};
use crate::topology::positions;
use crate::{Graph, Layout};

/// How many positions of the serial order a node may run ahead.
const WINDOW: usize = 128;
/// How many limits on the live bytes are tried, from the size asked for down to the serial peak.
const LIMITS: u64 = 6;

/// Streams and a layout within `max_bytes` bytes, or of the serial size if that is more. `fastest`
/// is the schedule with no limit.
pub fn throttle(
    graph: &Graph,
    problem: &Problem,
    serial: &Serial,
    fastest: &Schedule,
    options: &crate::Options,
    max_bytes: u64,
) -> (Streams, Layout) {
    let budget = &mut { Budget::PACKING };
    let mut best = packed(problem, fastest, max_bytes, budget);
    if best.is_none() {
        let edges = serial.slots.reuse_edges(problem, &serial.packing.offsets);
        let schedule =
            streams::schedule(&Tasks::new(problem, edges), &serial.order, options.streams);
        let mut choice = (
            schedule,
            serial.slots.clone(),
            serial.packing.offsets.clone(),
        );

        let tasks = Tasks::new(problem, serial.slots.in_place_edges(problem));
        let peak = pack::lower_bound(&serial.slots.blocks, &serial.intervals);
        let width = tasks.most_streams(options.streams);
        for round in (0..2 * LIMITS).filter(|_| max_bytes >= peak) {
            let limit = max_bytes - (max_bytes - peak) / (LIMITS - 1) * (round / 2);
            let mut policy = MemoryBounded::new(problem, serial, &tasks, limit, round % 2 == 0);
            let schedule = streams::simulate(&tasks, width, &mut policy);
            if schedule.makespan < choice.0.makespan {
                choice = packed(problem, &schedule, max_bytes, budget).unwrap_or(choice);
            }
            budget.spend(WINDOW * 4 * problem.nodes.len());
            if budget.is_spent() {
                break;
            }
        }
        best = Some(choice);
    }
    let (schedule, slots, offsets) = best.expect("the serial layout is always a choice");
    let tasks = Tasks::new(problem, slots.reuse_edges(problem, &offsets));
    let streams = Streams::new(&tasks, &schedule);
    let layout = parallel::fixed(graph, problem, &streams, &slots, &offsets);
    (streams, layout)
}

/// The schedule with slots and offsets within `max_bytes` bytes, if each node took exactly its
/// cost.
fn packed(
    problem: &Problem,
    schedule: &Schedule,
    max_bytes: u64,
    budget: &mut Budget,
) -> Option<(Schedule, Slots, Vec<u64>)> {
    let position = positions(&schedule.order);
    let over = |node: usize| {
        let finish = schedule.start[node] + problem.nodes[node].cost.unwrap_or(1);
        schedule
            .order
            .partition_point(|&other| schedule.start[other] < finish)
            .max(position[node] + 1)
    };
    let slots = Slots::new(problem, &schedule.order, |first, second| {
        over(first) <= position[second]
    });
    let intervals = slots.intervals(problem, &position, over);
    if pack::lower_bound(&slots.blocks, &intervals) > max_bytes {
        return None;
    }
    let offsets = budget.lend(budget.left() / 3, |budget| {
        let mut packer = Packer::new(&slots.blocks, &intervals, budget);
        packer.fit(max_bytes, budget).then_some(packer.best.offsets)
    })?;
    Some((schedule.clone(), slots, offsets))
}

/// Starts a node early only if the rest can still run in serial order within a limit.
struct MemoryBounded<'a> {
    serial: &'a Serial,
    tasks: &'a Tasks,
    limit: u64,
    /// Whether the longest path goes first, rather than the serial order.
    by_urgency: bool,
    position: Vec<usize>,
    /// By position: whether the node can start, whether it has, and the bytes that it first writes.
    is_ready: Box<[bool]>,
    has_started: Box<[bool]>,
    writes: Box<[u64]>,
    /// By position: the live bytes, if the nodes that are left ran one at a time.
    profile: Box<[u64]>,
    /// The first position that has not started.
    front: usize,
    live: u64,
    /// The slots of which each node is a last user, and how many of those each slot has left.
    releases: Vec<Vec<usize>>,
    unstarted: Vec<usize>,
    unfinished: Vec<usize>,
}

impl<'a> MemoryBounded<'a> {
    fn new(
        problem: &Problem,
        serial: &'a Serial,
        tasks: &'a Tasks,
        limit: u64,
        by_urgency: bool,
    ) -> Self {
        let count = problem.nodes.len();
        let mut writes = vec![0; count];
        let mut ending = vec![0; count + 1];
        let mut releases = vec![Vec::new(); count];
        let mut users = Vec::new();
        for (slot, (block, interval)) in serial
            .slots
            .blocks
            .iter()
            .zip(&serial.intervals)
            .enumerate()
        {
            writes[interval.start] += block.bytes;
            ending[interval.end] += block.bytes;
            let last_users = serial.slots.last_users(problem, slot).unwrap_or(&[]);
            last_users
                .iter()
                .for_each(|&node| releases[node].push(slot));
            users.push(last_users.len());
        }
        let profile = (0..count).scan(0, |live, position| {
            *live = *live + writes[position] - ending[position];
            Some(*live)
        });
        Self {
            serial,
            tasks,
            limit,
            by_urgency,
            position: positions(&serial.order),
            is_ready: vec![false; count].into(),
            has_started: vec![false; count].into(),
            profile: profile.collect(),
            writes: writes.into(),
            front: 0,
            live: 0,
            releases,
            unstarted: users.clone(),
            unfinished: users,
        }
    }

    fn start(&mut self, position: usize) {
        (self.is_ready[position], self.has_started[position]) = (false, true);
        self.live += self.writes[position];
        self.profile[self.front..position]
            .iter_mut()
            .for_each(|live| *live += self.writes[position]);
        for &slot in &self.releases[self.serial.order[position]] {
            self.unstarted[slot] -= 1;
            if self.unstarted[slot] == 0 {
                let bytes = self.serial.slots.blocks[slot].bytes;
                self.profile[self.front..self.serial.intervals[slot].end]
                    .iter_mut()
                    .for_each(|live| *live -= bytes);
            }
        }
        while self.has_started.get(self.front) == Some(&true) {
            self.front += 1;
        }
    }
}

impl Policy for MemoryBounded<'_> {
    fn ready(&mut self, node: usize) {
        self.is_ready[self.position[node]] = true;
    }

    fn pick(&mut self, _now: u64, idle: u64) -> Option<usize> {
        let mut position = self.front;
        let past = self.profile.len().min(self.front + WINDOW);
        let mut highest = self.live;
        let mut best = None;
        while position < past {
            if self.is_ready[position] && highest + self.writes[position] <= self.limit {
                let node = self.serial.order[position];
                let urgency = if self.by_urgency {
                    self.tasks.tail[node]
                } else {
                    0
                };
                if self.tasks.allowed(node) & idle != 0
                    && best.is_none_or(|(most, _)| urgency > most)
                {
                    best = Some((urgency, position));
                }
            }
            if !self.has_started[position] && self.profile[position] > highest {
                highest = self.profile[position];
            }
            position += 1;
        }
        let (_, position) = best?;
        self.start(position);
        Some(self.serial.order[position])
    }

    fn finished(&mut self, node: usize) {
        for &slot in &self.releases[node] {
            self.unfinished[slot] -= 1;
            if self.unfinished[slot] == 0 {
                self.live -= self.serial.slots.blocks[slot].bytes;
            }
        }
    }
}
