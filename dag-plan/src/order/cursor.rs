//! A partial order of execution, which a search extends and backtracks a step at a time.

use super::step_graph::{Read, StepGraph};
use crate::budget::Budget;
use crate::hash::mix;

#[derive(Clone)]
pub struct Cursor<'a> {
    steps: &'a StepGraph,
    state: Box<[State]>,
    shared: Box<[Shared]>,
    /// Its first `ready_len` are the steps that can run.
    ready: Box<[u32]>,
    ready_len: usize,
    /// Its first `depth` are the steps that have run, in order.
    trail: Box<[u32]>,
    pub depth: usize,
    pub live: i64,
    /// The Zobrist hash of the set of steps that have run.
    pub hash: u64,
    /// The steps that became ready, or cheaper to run, since this list was last cleared.
    pub woken: Vec<usize>,
    /// Budget steps used and not yet charged.
    work: usize,
}

#[derive(Clone, Copy)]
struct State {
    rise: i64,
    change: i64,
    key: u64,
    /// Its predecessors that have not run.
    missing: u32,
    /// Its index in `ready`.
    place: u32,
    /// The depth at which it became ready.
    since: u32,
}

/// The readers of a buffer that have not run.
#[derive(Clone, Copy, Default)]
struct Shared {
    count: u32,
    /// The XOR of their numbers, and of their `early` bytes, which identifies the last one left.
    reader: u32,
    early: i64,
}

/// A step together with the harmless ones that it lets run.
#[derive(Clone, Copy)]
pub struct Move {
    pub step: usize,
    /// The bound that it ran under.
    pub bound: i64,
    pub live: i64,
    pub hash: u64,
    pub depth: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(steps: &'a StepGraph) -> Self {
        let state = |(index, step): (usize, &super::step_graph::Step)| State {
            rise: step.rise,
            change: step.change,
            key: mix(index as u64),
            missing: 0,
            place: 0,
            since: 0,
        };
        let mut cursor = Self {
            steps,
            state: steps.steps.iter().enumerate().map(state).collect(),
            shared: vec![Shared::default(); steps.last_reader.len()].into(),
            ready: vec![0; steps.len()].into(),
            ready_len: 0,
            trail: vec![0; steps.len()].into(),
            depth: 0,
            live: steps.base,
            hash: 0,
            woken: Vec::new(),
            work: 20 * steps.len(),
        };
        for (index, step) in steps.steps.iter().enumerate() {
            for &next in &step.successors {
                cursor.state[next].missing += 1;
            }
            for read in &step.shared {
                let shared = &mut cursor.shared[read.buffer];
                shared.count += 1;
                shared.reader ^= index as u32;
                shared.early ^= read.early;
            }
            if cursor.state[index].missing == 0 {
                cursor.enter(index);
                cursor.woken.push(index);
            }
        }
        cursor
    }

    pub fn is_done(&self) -> bool {
        self.depth == self.trail.len()
    }

    pub fn is_ready(&self, step: usize) -> bool {
        let place = self.state[step].place as usize;
        place < self.ready_len && self.ready[place] as usize == step
    }

    pub fn ready(&self) -> impl Iterator<Item = usize> {
        self.ready[..self.ready_len]
            .iter()
            .map(|&step| step as usize)
    }

    /// The steps that have run, in order.
    pub fn order(&self) -> Vec<usize> {
        self.trail[..self.depth]
            .iter()
            .map(|&step| step as usize)
            .collect()
    }

    /// The live bytes at the peak of `step`, if it ran now.
    pub fn peak(&self, step: usize) -> i64 {
        self.live + self.state[step].rise
    }

    /// What `step` would add to the live bytes, if it ran now.
    pub fn change(&self, step: usize) -> i64 {
        self.state[step].change
    }

    pub fn charge(&mut self, budget: &mut Budget) {
        budget.spend(std::mem::take(&mut self.work));
    }

    pub fn run(&mut self, index: usize) {
        self.leave(index);
        self.live += self.state[index].change;
        self.hash ^= self.state[index].key;
        self.trail[self.depth] = index as u32;
        self.depth += 1;
        let step = &self.steps.steps[index];
        let mut successors = &step.successors[..];
        let mut reads = &step.shared[..];
        self.work += 24 + 3 * (successors.len() + reads.len());
        while let [read, rest @ ..] = reads {
            reads = rest;
            let shared = &mut self.shared[read.buffer];
            shared.count -= 1;
            shared.reader ^= index as u32;
            shared.early ^= read.early;
            if shared.count == 1 {
                let last = self.credit(read, 1);
                if self.state[last].missing == 0 {
                    self.woken.push(last);
                }
            }
        }
        while let &[next, ref rest @ ..] = successors {
            successors = rest;
            self.state[next].missing -= 1;
            if self.state[next].missing == 0 {
                self.state[next].since = self.depth as u32;
                self.enter(next);
                self.woken.push(next);
            }
        }
    }

    /// Undoes all steps but the first `depth`.
    pub fn rewind(&mut self, depth: usize) {
        while self.depth > depth {
            self.depth -= 1;
            let index = self.trail[self.depth] as usize;
            let step = &self.steps.steps[index];
            let mut successors = &step.successors[..];
            let mut reads = &step.shared[..];
            while let &[next, ref rest @ ..] = successors {
                successors = rest;
                if self.state[next].missing == 0 {
                    self.leave(next);
                }
                self.state[next].missing += 1;
            }
            while let [read, rest @ ..] = reads {
                reads = rest;
                if self.shared[read.buffer].count == 1 {
                    self.credit(read, -1);
                }
                let shared = &mut self.shared[read.buffer];
                shared.count += 1;
                shared.reader ^= index as u32;
                shared.early ^= read.early;
            }
            self.live -= self.state[index].change;
            self.hash ^= self.state[index].key;
            self.enter(index);
        }
    }

    /// Runs `step`, then each woken step that is harmless: it stays within `bound` and does not
    /// grow the live bytes, so running it now dominates delaying it.
    ///
    /// Returns whether all of those descend from `step`.
    pub fn advance(&mut self, step: usize, bound: i64) -> bool {
        let depth = self.depth as u32;
        let mut descend = true;
        self.woken.clear();
        self.run(step);
        while let Some(next) = self.woken.pop() {
            let state = &self.state[next];
            if state.change <= 0 && self.live + state.rise <= bound && self.is_ready(next) {
                descend &= state.since > depth;
                self.run(next);
            }
        }
        descend
    }

    /// Adds to `moves` those worth trying that peak at `limit` at most. Any peak up to `free`
    /// counts as no cost.
    pub fn moves(&mut self, free: i64, limit: i64, moves: &mut Vec<Move>) {
        let first = moves.len();
        let depth = self.depth;
        let live = self.live;
        self.work += 30 + 2 * self.ready_len;
        let ready = self.ready[..self.ready_len].to_vec();
        let mut ready = &ready[..];
        while let &[step, ref rest @ ..] = ready {
            ready = rest;
            let step = step as usize;
            let peak = live + self.state[step].rise;
            if peak > limit {
                continue;
            }
            let bound = if peak > free { peak } else { free };
            // A step that, with its descendants alone, ends no higher is harmless as a whole.
            let descend = self.advance(step, bound);
            let harmless =
                peak <= free && (descend && self.live <= live || self.state[step].change <= 0);
            if harmless {
                moves.truncate(first);
                ready = &[];
            }
            moves.push(Move {
                step,
                bound,
                live: self.live,
                hash: self.hash,
                depth: self.depth,
            });
            self.rewind(depth);
        }
    }

    /// Grants or withdraws what a buffer's only remaining reader gains by freeing it.
    fn credit(&mut self, read: &Read, sign: i64) -> usize {
        let shared = &self.shared[read.buffer];
        let last = &mut self.state[shared.reader as usize];
        last.rise -= sign * shared.early;
        last.change -= sign * read.bytes;
        shared.reader as usize
    }

    fn enter(&mut self, step: usize) {
        self.state[step].place = self.ready_len as u32;
        self.ready[self.ready_len] = step as u32;
        self.ready_len += 1;
    }

    fn leave(&mut self, step: usize) {
        self.ready_len -= 1;
        let place = self.state[step].place;
        let moved = self.ready[self.ready_len];
        self.ready[place as usize] = moved;
        self.state[moved as usize].place = place;
    }
}

/// The live bytes at the peak of each step of an order, and before each.
pub struct Profile {
    pub peaks: Vec<i64>,
    pub before: Vec<i64>,
}

impl Profile {
    pub fn new(steps: &StepGraph, order: &[usize]) -> Self {
        let mut cursor = Cursor::new(steps);
        let mut peaks = Vec::new();
        let mut before = Vec::new();
        for &step in order {
            peaks.push(cursor.peak(step));
            before.push(cursor.live);
            cursor.run(step);
        }
        Self { peaks, before }
    }

    pub fn peak(&self, range: std::ops::Range<usize>) -> i64 {
        self.peaks[range].iter().copied().max().unwrap_or(0)
    }
}

/// The highest of the live bytes in a whole order.
pub fn peak(steps: &StepGraph, order: &[usize]) -> i64 {
    Profile::new(steps, order).peak(0..order.len())
}
