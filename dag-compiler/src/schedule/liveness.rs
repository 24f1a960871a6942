//! Finds the last use of each value in the serial order.

use crate::ir::{LiveRange, Liveness, Op, Program, Step};
use crate::model::Graph;

pub fn find(graph: &Graph, program: &Program) -> Liveness {
    let timeline = &program.timeline;
    let mut liveness = Liveness {
        buffers: graph.buffers.map(|buffer| LiveRange {
            ticks: timeline.nodes[buffer.node].ticks.clone(),
            dies_after: Some(buffer.node),
        }),
        ..Liveness::default()
    };
    // A step reads all that its bodies do, so only the steps of a buffer's own scope count.
    let mut note_reads = |step: &Step| {
        let node = &graph.nodes[step.node];
        let ticks = &timeline.nodes[node.id].ticks;
        let mut end = |source, tick, dies_after| {
            if let Some(buffer) = graph.buffer_in(node.scope, source) {
                liveness.buffers[buffer].ticks.end = tick;
                liveness.buffers[buffer].dies_after = dies_after;
            }
        };
        for (source, _) in node.reads() {
            end(source, ticks.end, Some(node.id));
        }
        // Bytes that are reused count once, for their new owner.
        if let Some(&Op::Reuse { from, .. }) = step.ops.first() {
            end(from, ticks.start, None);
        }
    };
    for (rank, step) in program.serial.iter().enumerate() {
        step.walk(&mut note_reads);
        let needs = graph.nodes[step.node].needs();
        liveness.last_use.extend(needs.map(|source| (source, rank)));
    }
    for source in graph.kept() {
        if liveness.last_use.insert(source, usize::MAX) != Some(usize::MAX) {
            liveness.kept.push(source);
        }
        if let Some(buffer) = graph.buffer(source) {
            liveness.buffers[buffer].ticks.end = timeline.order.len();
            liveness.buffers[buffer].dies_after = None;
        }
    }
    liveness
}
