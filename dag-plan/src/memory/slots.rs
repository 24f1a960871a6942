//! Which buffers share a slot, and when each slot is in use.

use crate::pack::{Block, Interval};
use crate::problem::Problem;
use crate::topology::positions;
use std::collections::BTreeMap;

/// Slots are numbered in the order that they are first written.
#[derive(Clone)]
pub struct Slots {
    pub of_buffer: Vec<usize>,
    pub blocks: Vec<Block>,
    /// The node that first writes each slot.
    pub writer: Vec<usize>,
    /// The buffer that each slot holds last.
    pub last: Vec<usize>,
}

impl Slots {
    /// A node works in place wherever each other reader of its source `precedes` it.
    pub fn new(
        problem: &Problem,
        order: &[usize],
        precedes: impl Fn(usize, usize) -> bool,
    ) -> Self {
        Self::choosing(problem, order, |node, source| {
            problem.readers[source]
                .iter()
                .all(|&other| other == node || precedes(other, node))
        })
    }

    /// `takes` is asked about each in-place node that is the last in `order` to use its source.
    fn choosing(problem: &Problem, order: &[usize], takes: impl Fn(usize, usize) -> bool) -> Self {
        let of_buffer = vec![0; problem.buffers.len()];
        let mut slots = Self {
            of_buffer,
            blocks: Vec::new(),
            writer: Vec::new(),
            last: Vec::new(),
        };
        let mut unseen: Vec<_> = problem.readers.iter().map(Vec::len).collect();
        for &index in order {
            let node = &problem.nodes[index];
            crate::problem::inputs(node).for_each(|buffer| unseen[buffer] -= 1);
            let in_place = node
                .in_place
                .filter(|p| unseen[p.source] == 0 && takes(index, p.source));
            for &buffer in &node.writes {
                let crate::Buffer { bytes, align, .. } = problem.buffers[buffer];
                if let Some(in_place) = in_place.filter(|in_place| in_place.target == buffer) {
                    let slot = slots.of_buffer[in_place.source];
                    let block = &mut slots.blocks[slot];
                    *block = Block {
                        bytes: bytes.max(block.bytes),
                        align: align.max(block.align),
                    };
                    (slots.of_buffer[buffer], slots.last[slot]) = (slot, buffer);
                } else {
                    slots.of_buffer[buffer] = slots.blocks.len();
                    slots.blocks.push(Block { bytes, align });
                    slots.writer.push(index);
                    slots.last.push(buffer);
                }
            }
        }
        slots
    }

    /// The slots of a serial run.
    pub fn serial(problem: &Problem, order: &[usize]) -> (Self, Vec<Interval>) {
        let slots = Self::new(problem, order, |_, _| true);
        let position = positions(order);
        let intervals = slots.intervals(problem, &position, |node| position[node] + 1);
        (slots, intervals)
    }

    /// The same slots, numbered for another order that keeps their in-place nodes last.
    pub fn rewritten_in(&self, problem: &Problem, order: &[usize]) -> Self {
        let shares = |p: crate::InPlace| self.of_buffer[p.source] == self.of_buffer[p.target];
        Self::choosing(problem, order, |node, _| {
            problem.nodes[node].in_place.is_some_and(shares)
        })
    }

    pub fn len(&self) -> usize {
        self.blocks.len()
    }

    /// The nodes that must finish before a slot is free, or `None` if it never is.
    pub fn last_users<'a>(&self, problem: &'a Problem, slot: usize) -> Option<&'a [usize]> {
        let buffer = self.last[slot];
        (!problem.buffers[buffer].output).then(|| problem.last_users(buffer))
    }

    /// The position from which a slot is free, given the position from which each node has
    /// finished.
    pub fn end(&self, problem: &Problem, slot: usize, over: impl Fn(usize) -> usize) -> usize {
        let users = self.last_users(problem, slot).unwrap_or(&[]);
        users
            .iter()
            .map(|&node| over(node))
            .max()
            .unwrap_or(problem.nodes.len())
    }

    pub fn intervals(
        &self,
        problem: &Problem,
        position: &[usize],
        over: impl Fn(usize) -> usize,
    ) -> Vec<Interval> {
        let interval = |slot| Interval {
            start: position[self.writer[slot]],
            end: self.end(problem, slot, &over),
        };
        (0..self.len()).map(interval).collect()
    }

    /// The graph's edges, as predecessors, and those that keep in-place nodes last.
    pub fn in_place_edges(&self, problem: &Problem) -> Vec<Vec<usize>> {
        let edges = |(index, node): (usize, &crate::Node)| {
            let mut before = node.predecessors.clone();
            if let Some(p) = node
                .in_place
                .filter(|p| self.of_buffer[p.source] == self.of_buffer[p.target])
            {
                before.extend(
                    problem.readers[p.source]
                        .iter()
                        .filter(|&&other| other != index),
                );
            }
            before
        };
        problem.nodes.iter().enumerate().map(edges).collect()
    }

    /// All the edges that make `offsets` safe: a slot is written only after those that had its
    /// bytes are free.
    pub fn reuse_edges(&self, problem: &Problem, offsets: &[u64]) -> Vec<Vec<usize>> {
        let mut predecessors = self.in_place_edges(problem);
        let mut owners = IntervalMap::default();
        for (slot, &offset) in offsets.iter().enumerate() {
            for old in owners.assign(offset, offset + self.blocks[slot].bytes, slot) {
                predecessors[self.writer[slot]]
                    .extend(self.last_users(problem, old).unwrap_or(&[]));
            }
        }
        for before in &mut predecessors {
            before.sort_unstable();
            before.dedup();
        }
        predecessors
    }
}

/// Maps each point to the slot that was last assigned a range containing it.
#[derive(Default)]
pub struct IntervalMap(BTreeMap<u64, Option<usize>>);

impl IntervalMap {
    /// Assigns `start..end` to `slot`. Returns the slots that it overwrites: at most three,
    /// amortised.
    pub fn assign(&mut self, start: u64, end: u64, slot: usize) -> Vec<usize> {
        let mut covered = Vec::new();
        if start < end {
            let mut showing = self
                .0
                .range(..=start)
                .next_back()
                .and_then(|(_, &slot)| slot);
            covered.extend(showing);
            while let Some((&point, &next)) = self.0.range(start + 1..end).next() {
                self.0.remove(&point);
                covered.extend(next);
                showing = next;
            }
            self.0.entry(end).or_insert(showing);
            self.0.insert(start, Some(slot));
            covered.sort_unstable();
            covered.dedup();
        }
        covered
    }
}
