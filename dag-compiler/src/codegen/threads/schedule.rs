//! The plan's streams and waits, as the threads follow them.

use std::collections::HashMap;

use crate::codegen::Context;
use crate::model::{Home, Source};
use crate::plan::Run;

/// Streams are counted without those that have no node. The first is the caller's, with or without.
pub struct Schedule {
    pub streams: Vec<Stream>,
    /// One for each of the graph's nodes. Those in bodies have no use for theirs.
    pub steps: Vec<Step>,
    /// The nodes that read or write each input, state and value, in an order that they can run in.
    pub users: HashMap<Source, Vec<usize>>,
}

#[derive(Default)]
pub struct Stream {
    /// As the plan has it.
    pub number: usize,
    pub nodes: Vec<usize>,
    /// The values that its nodes return, in order.
    pub returned: Vec<usize>,
}

#[derive(Clone, Default)]
pub struct Step {
    pub stream: usize,
    /// Its place in its stream.
    pub turn: usize,
    /// Its place in the serial order.
    pub rank: usize,
    /// The nodes that it waits for.
    pub waits: Vec<usize>,
    pub is_awaited: bool,
    /// How many nodes of each stream are sure to be done when it is.
    clock: Vec<usize>,
}

impl Schedule {
    pub fn new(cx: &Context) -> Self {
        let graph = cx.graph;
        let mut schedule = Self {
            streams: vec![Stream::default()],
            steps: vec![Step::default(); graph.nodes.len()],
            users: HashMap::new(),
        };
        let Some(plan) = cx.plan else {
            return schedule;
        };
        let (top, nodes, steps) = (&plan.scopes[0], &graph.scopes[0].nodes, &mut schedule.steps);
        let mut numbers = Vec::from_iter(top.streams.iter().copied().chain([0]));
        numbers.sort_unstable();
        numbers.dedup();
        let stream = |&number| Stream {
            number,
            ..Stream::default()
        };
        schedule.streams = numbers.iter().map(stream).collect();
        for (rank, node) in plan.order(graph, 0, Run::Serial).into_iter().enumerate() {
            steps[node].rank = rank;
        }
        for wait in &top.waits {
            steps[nodes[wait.node]].waits.push(nodes[wait.on]);
            steps[nodes[wait.on]].is_awaited = true;
        }
        for index in plan.order(graph, 0, Run::Streams) {
            let node = &graph.nodes[index];
            let own = numbers.partition_point(|&number| number < top.streams[node.local]);
            let stream = &mut schedule.streams[own];
            let mut clock = vec![0; numbers.len()];
            for &before in steps[index].waits.iter().chain(stream.nodes.last()) {
                for (done, &other) in clock.iter_mut().zip(&steps[before].clock) {
                    *done = other.max(*done);
                }
            }
            clock[own] = stream.nodes.len() + 1;
            let step = &mut steps[index];
            (step.stream, step.turn, step.clock) = (own, stream.nodes.len(), clock);
            stream.nodes.push(index);
            stream.returned.extend(graph.returned(node));
            for (source, _) in node.reads() {
                schedule.users.entry(source).or_default().push(index);
            }
        }
        schedule
    }

    pub fn users(&self, source: Source) -> &[usize] {
        self.users.get(&source).map_or(&[], Vec::as_slice)
    }

    /// Whether any node that uses `source` is on another stream than this.
    pub fn is_used_beyond(&self, stream: usize, source: Source) -> bool {
        let mut users = self.users(source).iter();
        users.any(|&node| self.steps[node].stream != stream)
    }

    /// Whether two nodes may use `source` at the same time.
    pub fn is_used_at_once(&self, source: Source) -> bool {
        self.users(source).windows(2).any(|pair| {
            let (first, second) = (&self.steps[pair[0]], &self.steps[pair[1]]);
            second.clock[first.stream] <= first.turn
        })
    }

    /// Whether a returned value is made, read and dropped on one thread.
    pub fn stays(&self, cx: &Context, value: usize) -> bool {
        let (source, value) = (Source::Value(value), &cx.graph.values[value]);
        value.home == Home::Returned
            && !cx.is_kept(source)
            && !self.is_used_beyond(self.steps[value.node].stream, source)
    }
}
