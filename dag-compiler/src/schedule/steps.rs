//! Each node as a step, with the ops that run it.

use super::device;
use crate::ids::ScopeId;
use crate::ir::{Access, Block, Call, Child, Op, Step};
use crate::model::{Graph, Kind, Node, Role, Source, Start};
use crate::plan::{Plan, Run, local_buffer};

/// A scope's steps, in the order that they run or are issued in.
pub fn of_scope(graph: &Graph, plan: &Plan, scope: ScopeId, run: Run) -> Vec<Step> {
    let order = match run {
        Run::Serial => &plan.scopes[scope].order,
        Run::Streams => &plan.scopes[scope].stream_order,
    };
    let nodes = order.iter().map(|&local| graph.scopes[scope].nodes[local]);
    nodes
        .map(|node| step(graph, plan, &graph.nodes[node], run))
        .collect()
}

fn step(graph: &Graph, plan: &Plan, node: &Node, run: Run) -> Step {
    let block = |&scope: &ScopeId| Block {
        steps: of_scope(graph, plan, scope, run),
        computes_on_host: device::computes_on_host(graph, scope),
    };
    let filled = node.outs().filter(|&out| !graph.is_returned(out));
    let mut ops = Vec::from_iter(filled.filter_map(|out| start(graph, plan, node, out, run)));
    ops.extend((node.role != Role::Snapshot).then(|| match &node.kind {
        Kind::Plain | Kind::Child { .. } => Op::Call(call(graph, node)),
        Kind::Branch(bodies) => Op::Switch {
            selector: call(graph, node),
            arms: bodies.iter().map(block).collect(),
        },
        Kind::Loop {
            body,
            max_iterations,
        } => Op::Loop {
            condition: call(graph, node),
            is_limited: max_iterations.is_some(),
            body: block(body),
        },
    }));
    let reads = node.reads().map(|(source, _)| Access {
        source,
        write: node.writes(source),
    });
    let writes = node.outs().map(|source| Access {
        source,
        write: true,
    });
    Step {
        node: node.id,
        guards: node.guards.clone(),
        accesses: reads.chain(writes).collect(),
        ops,
        returns: graph.returned(node),
    }
}

/// The op that gives one of the node's buffers its first value.
fn start(graph: &Graph, plan: &Plan, node: &Node, to: Source, run: Run) -> Option<Op> {
    let slot_of = &plan.layout(node.scope, run).slot_of;
    let slot = |source| local_buffer(graph, node.scope, source).map(|buffer| slot_of[buffer]);
    match node.start {
        Start::Unspecified => None,
        Start::Zeroed => Some(Op::Zero(to)),
        Start::As(from, span) if slot(to).is_some() && slot(from) == slot(to) => {
            Some(Op::Reuse { from, to, span })
        }
        Start::As(from, span) => Some(Op::Copy { from, to, span }),
    }
}

fn call(graph: &Graph, node: &Node) -> Call {
    let operands = node.params().iter().map(|param| Access {
        source: param.source,
        write: param.write,
    });
    let child = match (&node.kind, node.scratch) {
        (
            Kind::Child {
                state, question, ..
            },
            Some(scratch),
        ) => Some(Child {
            state: *state,
            scratch,
            ports: graph.copied_ports(node).collect(),
            is_fallible: question.is_some(),
        }),
        _ => None,
    };
    Call {
        node: node.id,
        operands: operands.collect(),
        child,
        awaits: node.body.as_ref().is_some_and(|body| body.awaits),
        is_fallible: node.body.as_ref().is_some_and(|body| body.fallible),
        may_break: node.stops,
    }
}
