//! List scheduling, and memory as a stack of bins whose slots take turns.

use crate::topology::{sort_by_key, successors};
use crate::{Fit, Graph, Layout, Options, Plan, Wait};
use std::cmp::Reverse;

/// Plans an acyclic graph.
pub fn plan(graph: &Graph, options: &Options) -> Plan {
    let count = graph.nodes.len();
    let order = sort_by_key(&successors(graph), |node| node);
    let mut levels = vec![0; count];
    let fixed = graph.nodes.iter().filter_map(|node| node.stream).max();
    let width = options.streams.unwrap_or(fixed.map_or(4, |s| 4.max(s + 1)));
    let mut free = vec![0u64; width.clamp(1, 64)];
    let mut finish = vec![0u64; count];
    let mut streams = vec![0; count];
    for &index in &order {
        let node = &graph.nodes[index];
        let before = || node.predecessors.iter();
        levels[index] = before().map(|&p| levels[p] + 1).max().unwrap_or(0);
        let ready = before().map(|&p| finish[p]).max().unwrap_or(0);
        let best = (0..free.len()).min_by_key(|&s| (free[s].max(ready), Reverse(free[s])));
        let stream = node.stream.or(best).unwrap_or(0);
        free[stream] = free[stream]
            .max(ready)
            .saturating_add(node.cost.unwrap_or(1));
        (finish[index], streams[index]) = (free[stream], stream);
    }
    let (serial, _) = lay_out(graph, options, &order, &vec![0; count]);
    let (parallel, waits) = lay_out(graph, options, &order, &streams);
    let fits = options.max_arena.is_none_or(|most| serial.bytes <= most);
    Plan {
        levels,
        stream_order: order.clone(),
        order,
        serial,
        proved_optimal: false,
        fit: if fits { Fit::Fits } else { Fit::GaveUp },
        streams,
        waits,
        parallel,
    }
}

fn lay_out(
    graph: &Graph,
    options: &Options,
    order: &[usize],
    streams: &[usize],
) -> (Layout, Vec<Wait>) {
    let width = streams.iter().max().map_or(0, |last| last + 1);
    let mut turn = vec![0; order.len()];
    let mut clocks = vec![Vec::new(); order.len()];
    let mut now = vec![vec![0; width]; width];
    let mut waits = Vec::new();
    let mut users = vec![Vec::new(); graph.buffers.len()];
    for (at, &index) in order.iter().enumerate() {
        let node = &graph.nodes[index];
        turn[index] = at + 1;
        let clock = &mut now[streams[index]];
        let mut before = node.predecessors.clone();
        before.sort_by_key(|&p| Reverse(turn[p]));
        for on in before {
            if clock[streams[on]] < turn[on] {
                waits.push(Wait { node: index, on });
                for (mine, &theirs) in clock.iter_mut().zip(&clocks[on]) {
                    *mine = usize::max(*mine, theirs);
                }
            }
        }
        clock[streams[index]] = at + 1;
        clocks[index].clone_from(clock);
        let source = node.in_place.map(|p| p.source);
        for &buffer in node.reads.iter().chain(&node.writes).chain(&source) {
            users[buffer].push(index);
        }
    }
    let done_by = |buffer: usize, node: usize| {
        options.coloring
            && !graph.buffers[buffer].output
            && users[buffer]
                .iter()
                .all(|&u| turn[u] <= clocks[node][streams[u]])
    };

    // Each bin is a list of slots, and each slot a list of buffers.
    let mut bins: Vec<Vec<Vec<usize>>> = Vec::new();
    let mut bin_of = vec![0; graph.buffers.len()];
    for &index in order {
        let node = &graph.nodes[index];
        for &buffer in &node.writes {
            let taken = node.in_place.filter(|p| {
                p.target == buffer && !node.reads.contains(&p.source) && done_by(p.source, index)
            });
            if let Some(p) = taken {
                bin_of[buffer] = bin_of[p.source];
                bins[bin_of[buffer]].last_mut().unwrap().push(buffer);
                continue;
            }
            let last = |bin: usize| *bins[bin].last().unwrap().last().unwrap();
            let free = (0..bins.len())
                .rev()
                .take(64)
                .filter(|&bin| done_by(last(bin), index) && !users[last(bin)].contains(&index))
                .min_by_key(|&bin| {
                    graph.buffers[last(bin)]
                        .bytes
                        .abs_diff(graph.buffers[buffer].bytes)
                });
            bin_of[buffer] = free.unwrap_or(bins.len());
            if free.is_none() {
                bins.push(Vec::new());
            }
            bins[bin_of[buffer]].push(vec![buffer]);
        }
    }

    let mut layout = Layout {
        slot_of: bin_of,
        ..Layout::default()
    };
    for bin in &bins {
        let (first, floor) = (layout.rests_on.len(), layout.bytes);
        for slot in bin {
            for &buffer in slot {
                layout.slot_of[buffer] = layout.rests_on.len();
                let buffer = graph.buffers[buffer];
                let start = floor
                    .checked_next_multiple_of(buffer.align)
                    .unwrap_or(u64::MAX);
                layout.bytes = layout.bytes.max(start.saturating_add(buffer.bytes));
            }
            layout
                .rests_on
                .push(first.checked_sub(1).into_iter().collect());
        }
        if bin.len() > 1 {
            layout
                .rests_on
                .push((first..layout.rests_on.len()).collect());
        }
    }
    (layout, waits)
}
