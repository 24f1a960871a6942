//! The plan of an async graph. Its streams exist only to overlap waits, whose lengths nobody knows.
//!
//! So no schedule by cost will do where a better one exists: one in which a node is held up only by
//! the slow nodes that it depends on. That is a cover of the nodes by chains, found by matching.

use dag_plan::{DEFAULT_STREAMS, Options, Plan};

use crate::model::Graph;

/// The cost of a node that awaits and has no `#[cost]`.
const WAIT: u64 = 1000;
/// Past this many stages, or past 128 slow nodes, the schedule is by cost.
const MOST_STAGES: usize = 256;

/// A plan whose serial order and layout are its multi-stream ones, as the graph has only one `run`.
pub fn plan(graph: &Graph, scope: usize, flow: &dag_plan::Graph, mut options: Options) -> Plan {
    let mut plan = if scope > 0 {
        options.streams = Some(1);
        dag_plan::plan(flow, &options)
    } else {
        let limits = [options.max_arena, options.max_stream_arena];
        options.max_stream_arena = limits.into_iter().flatten().min();
        outermost(graph, flow, &options)
    };
    plan.order.clone_from(&plan.stream_order);
    plan.serial.clone_from(&plan.parallel);
    plan
}

fn outermost(graph: &Graph, flow: &dag_plan::Graph, options: &Options) -> Plan {
    let mut flow = flow.clone();
    for (node, &index) in flow.nodes.iter_mut().zip(&graph.scopes[0].nodes) {
        node.cost = node.cost.or(graph.awaits(index).then_some(WAIT));
    }
    let is_free = flow.nodes.iter().all(|node| node.stream.is_none());
    let chained = is_free.then(|| chained(&flow, options)).flatten();
    chained.unwrap_or_else(|| dag_plan::plan(&flow, options))
}

/// A stream for each chain, if there are streams and bytes enough.
fn chained(flow: &dag_plan::Graph, options: &Options) -> Option<Plan> {
    let streams = Some(1);
    let serial = dag_plan::plan(
        flow,
        &Options {
            streams,
            ..*options
        },
    );
    let chains = chains(&stages(flow, &serial.order)?);
    if chains.len() <= 1 {
        return Some(serial);
    }
    if chains.len() > options.streams.unwrap_or(DEFAULT_STREAMS) {
        return None;
    }
    let mut flow = flow.clone();
    for (stream, chain) in chains.iter().enumerate() {
        let mut before = None;
        for &index in chain {
            let node = &mut flow.nodes[index];
            node.stream = Some(stream);
            let added = before.filter(|before| !node.predecessors.contains(before));
            node.predecessors.extend(added);
            before = Some(index);
        }
    }
    let plan = dag_plan::plan(&flow, options);
    let least = options.least_stream_arena.then_some(serial.serial.bytes);
    let limit = least.or(options.max_stream_arena).unwrap_or(u64::MAX);
    let levels = serial.levels;
    (plan.parallel.bytes <= limit).then_some(Plan { levels, ..plan })
}

/// One slow node, or all the quick ones that depend on the same slow ones.
struct Stage {
    nodes: Vec<usize>,
    /// The slow nodes that are done before it begins, one bit each.
    before: u128,
    /// Those, and its own.
    after: u128,
}

fn stages(flow: &dag_plan::Graph, order: &[usize]) -> Option<Vec<Stage>> {
    let (mut stages, mut slow) = (Vec::<Stage>::new(), 0);
    let mut afters = vec![0_u128; order.len()];
    for &index in order {
        let node = &flow.nodes[index];
        let predecessors = node.predecessors.iter();
        let before = predecessors.fold(0, |set, &from| set | afters[from]);
        let mut after = before;
        if node.cost.is_some_and(|cost| cost > 1) {
            after |= 1_u128.checked_shl(slow)?;
            slow += 1;
        }
        afters[index] = after;
        let same = |stage: &Stage| (stage.before, stage.after) == (before, after);
        match stages.iter().position(same) {
            Some(stage) => stages[stage].nodes.push(index),
            None if stages.len() == MOST_STAGES => return None,
            None => stages.push(Stage {
                nodes: vec![index],
                before,
                after,
            }),
        }
    }
    Some(stages)
}

/// The fewest lists of nodes in which no stage follows a slow node that it does not depend on.
fn chains(stages: &[Stage]) -> Vec<Vec<usize>> {
    let mut next = vec![None; stages.len()];
    let heads: Vec<usize> = (0..stages.len())
        .filter(|&stage| !attach(stages, stage, &mut next, &mut vec![false; stages.len()]))
        .collect();
    let chain = |head: usize| {
        let chain = std::iter::successors(Some(head), |&stage| next[stage]);
        chain
            .flat_map(|stage| &stages[stage].nodes)
            .copied()
            .collect()
    };
    heads.into_iter().map(chain).collect()
}

/// Finds `stage` a stage to follow, moving others on if need be.
fn attach(stages: &[Stage], stage: usize, next: &mut [Option<usize>], seen: &mut [bool]) -> bool {
    for other in (0..stages.len()).rev() {
        let may_follow = other != stage && stages[other].after & !stages[stage].before == 0;
        if may_follow
            && !std::mem::replace(&mut seen[other], true)
            && next[other].is_none_or(|rival| attach(stages, rival, next, seen))
        {
            next[other] = Some(stage);
            return true;
        }
    }
    false
}
