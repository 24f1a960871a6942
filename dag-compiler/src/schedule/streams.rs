//! Puts the outermost steps on the plan's streams, with their waits and vector clocks.

use super::steps;
use crate::ids::{Id, IndexVec, ScopeId, StreamId, TaskId};
use crate::ir::{Program, Stream, Task};
use crate::model::Graph;
use crate::plan::{Plan, Run};

pub fn assign(graph: &Graph, plan: &Plan, program: &mut Program) {
    let top = plan.top();
    let mut streams = streams(graph, top);
    // These three are indexed as the planner's nodes are.
    let mut ranks = vec![0; top.order.len()];
    let mut ids = vec![TaskId::default(); top.order.len()];
    let mut waits = vec![Vec::new(); top.order.len()];
    for (index, (&serial, &issued)) in top.order.iter().zip(&top.stream_order).enumerate() {
        ranks[serial] = index;
        ids[issued] = TaskId::new(index);
    }
    for wait in &top.waits {
        waits[wait.node].push(ids[wait.on]);
    }

    let tasks = &mut program.tasks;
    for step in steps::of_scope(graph, plan, ScopeId::TOP, Run::Streams) {
        let local = graph.nodes[step.node].local;
        let own = streams
            .iter()
            .position(|it| it.number == top.streams[local]);
        let stream = StreamId::new(own.unwrap_or(0));
        let waits = std::mem::take(&mut waits[local]);
        let mut clock = streams.map(|_| 0);
        for &before in waits.iter().chain(streams[stream].tasks.last()) {
            for (done, &other) in clock.iter_mut().zip(tasks[before].clock.iter()) {
                *done = other.max(*done);
            }
        }
        waits.iter().for_each(|&on| tasks[on].signals = true);
        let position = streams[stream].tasks.len();
        clock[stream] = position + 1;
        streams[stream].tasks.push(tasks.push(Task {
            step,
            stream,
            position,
            rank: ranks[local],
            waits,
            signals: false,
            clock,
        }));
    }
    program.streams = streams;
    program.task_of = graph.nodes.map(|node| ids[graph.outermost(node).local]);
}

/// The streams that run, as yet with no task.
fn streams(graph: &Graph, plan: &dag_plan::Plan) -> IndexVec<StreamId, Stream> {
    let mut numbers = plan.streams.clone();
    // The caller of a threaded graph runs stream 0, even if that has no node.
    numbers.extend((!graph.is_async).then_some(0));
    numbers.sort_unstable();
    numbers.dedup();
    // Those that await are polled first, so that their waits are under way while others compute.
    let awaiting = graph
        .nodes_in(ScopeId::TOP)
        .filter(|node| graph.awaits(node));
    let awaiting = Vec::from_iter(awaiting.map(|node| plan.streams[node.local]));
    let (mut numbers, others): (Vec<_>, _) =
        numbers.into_iter().partition(|it| awaiting.contains(it));
    numbers.extend(others);
    let stream = |number| Stream {
        number,
        tasks: Vec::new(),
    };
    numbers.into_iter().map(stream).collect()
}
