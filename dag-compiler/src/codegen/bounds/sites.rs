//! Which buffers the check at each node looks at, keeps away from and poisons.

use crate::codegen::layout;
use crate::model::{Graph, Kind, Node, Source};
use crate::plan::{Plan, Run};

/// With more busy buffers than this, a node's neighbours are not watched: the table would grow as
/// the square of the graph.
const MOST_BUSY: usize = 256;

/// What is checked at each node, as `Checks::sites` has it.
#[derive(Default)]
pub struct Sites {
    pub table: Vec<usize>,
    /// For each node, the site of its function, and the one after its bodies.
    pub of: Vec<(usize, Option<usize>)>,
}

impl Sites {
    pub fn new(graph: &Graph, plan: Option<&Plan>) -> Self {
        let mut sites = Self::default();
        let Some(plan) = plan else { return sites };
        let overlaps = Overlaps::new(graph, plan);
        // Poisoning a buffer would look like a stray write to a node that is under way.
        let dying = match overlaps {
            Some(_) => vec![Vec::new(); graph.nodes.len()],
            None => dying(graph, plan),
        };
        for (index, (node, dying)) in graph.nodes.iter().zip(dying).enumerate() {
            let params = |write: bool| {
                let params = node.params().iter().filter(|param| param.write == write);
                Vec::from_iter(params.filter_map(|param| graph.buffer(param.source)))
            };
            let (mut writes, reads) = (params(true), params(false));
            if let Kind::Child { .. } = node.kind {
                writes = filled(graph, node);
            }
            let overlaps = overlaps.as_ref().filter(|_| !writes.is_empty());
            let mut busy = overlaps.map_or_else(Vec::new, |overlaps| overlaps.busy(node));
            if busy.len() > MOST_BUSY {
                (writes, busy) = Default::default();
            }
            let own = match node.bodies() {
                [] => (sites.add(index, [&writes, &reads, &dying, &busy]), None),
                _ => (
                    sites.add(index, [&writes, &reads, &[], &busy]),
                    (!dying.is_empty()).then(|| sites.add(index, [&[], &[], &dying, &[]])),
                ),
            };
            sites.of.push(own);
        }
        sites
    }

    /// Whether there is nothing to do at a site.
    pub fn is_idle(&self, site: usize) -> bool {
        self.table[site + 1..][..4] == [0; 4]
    }

    fn add(&mut self, node: usize, lists: [&[usize]; 4]) -> usize {
        let site = self.table.len();
        self.table.push(node);
        self.table.extend(lists.map(<[usize]>::len));
        self.table.extend(lists.concat());
        site
    }
}

/// For each node, the buffers whose bytes hold no value once it has run in serial order.
fn dying(graph: &Graph, plan: &Plan) -> Vec<Vec<usize>> {
    let mut last: Vec<_> = graph
        .buffers
        .iter()
        .map(|buffer| Some(buffer.node))
        .collect();
    for index in (0..graph.scopes.len()).flat_map(|scope| plan.order(graph, scope, Run::Serial)) {
        let node = &graph.nodes[index];
        let local = |source| {
            graph
                .buffer_in(node.scope, source)
                .and(graph.buffer(source))
        };
        for buffer in node.reads().filter_map(|(source, _)| local(source)) {
            last[buffer] = Some(index);
        }
        if let Some(handed_over) = layout::handed_over(graph, plan, node) {
            last[handed_over] = None;
        }
    }
    for buffer in graph
        .kept()
        .filter_map(|source| graph.buffer(source))
        .chain(bodies(graph))
    {
        last[buffer] = None;
    }
    let mut dying = vec![Vec::new(); graph.nodes.len()];
    for (buffer, node) in last.into_iter().enumerate() {
        node.into_iter().for_each(|node| dying[node].push(buffer));
    }
    dying
}

/// The buffers that are the scratch of a node's bodies, in order.
pub fn bodies(graph: &Graph) -> impl Iterator<Item = usize> {
    (0..graph.buffers.len()).filter(|&index| {
        let buffer = &graph.buffers[index];
        buffer.value.is_none() && !matches!(graph.nodes[buffer.node].kind, Kind::Child { .. })
    })
}

/// Which nodes of an async graph may be under way at once.
struct Overlaps<'a> {
    graph: &'a Graph,
    streams: &'a [usize],
    /// For each outermost node, how many nodes of each stream have finished when it has.
    finished: Vec<Vec<usize>>,
    awaiting: Vec<usize>,
}

impl<'a> Overlaps<'a> {
    fn new(graph: &'a Graph, plan: &'a Plan) -> Option<Self> {
        let top = &plan.scopes[0];
        let count = top.streams.iter().max().map_or(0, |last| last + 1);
        if !graph.is_async || count < 2 {
            return None;
        }
        let mut waits = vec![Vec::new(); top.streams.len()];
        top.waits
            .iter()
            .for_each(|wait| waits[wait.node].push(wait.on));
        let mut finished = vec![Vec::<usize>::new(); top.streams.len()];
        let mut latest = vec![vec![0; count]; count];
        for &node in &top.stream_order {
            let counts = &mut latest[top.streams[node]];
            for &on in &waits[node] {
                let pairs = counts.iter_mut().zip(&finished[on]);
                pairs.for_each(|(own, &other)| *own = other.max(*own));
            }
            counts[top.streams[node]] += 1;
            finished[node].clone_from(counts);
        }
        let awaiting = graph.scopes[0]
            .nodes
            .iter()
            .copied()
            .filter(|&node| graph.awaits(node));
        Some(Self {
            graph,
            streams: &top.streams,
            finished,
            awaiting: awaiting.collect(),
        })
    }

    /// The buffers that others may be filling during this node's function. Streams change over only
    /// at an `.await`, so one of the two has to have one.
    fn busy(&self, node: &Node) -> Vec<usize> {
        let (graph, own) = (self.graph, self.graph.outermost(node).local);
        let follows = |later: usize, first: usize| {
            let stream = self.streams[first];
            self.finished[later][stream] >= self.finished[first][stream]
        };
        let awaits = node.body.as_ref().is_some_and(|body| body.awaits);
        let others = if awaits {
            &graph.scopes[0].nodes
        } else {
            &self.awaiting
        };
        let others = others.iter().map(|&other| &graph.nodes[other]);
        let at_once =
            others.filter(|other| !follows(own, other.local) && !follows(other.local, own));
        at_once
            .flat_map(|other| filled(graph, other))
            .take(MOST_BUSY + 1)
            .collect()
    }
}

/// The node's own buffers, its child's scratch, and all that is filled in its bodies. Their scratch
/// cannot stand for those, as its extent is empty until it is placed.
fn filled(graph: &Graph, node: &Node) -> Vec<usize> {
    let ports = node.values.iter().map(|&value| Source::Value(value));
    let scratch = node.scratch.filter(|_| node.bodies().is_empty());
    let bodies = node.bodies().iter();
    let inner = bodies.flat_map(|&scope| &graph.scopes[scope].nodes);
    let inner = inner.map(|&inner| &graph.nodes[inner]);
    let mut all: Vec<usize> = ports
        .filter_map(|port| graph.buffer(port))
        .chain(scratch)
        .collect();
    all.extend(inner.flat_map(|inner| filled(graph, inner)));
    all.sort_unstable();
    all.dedup();
    all
}
