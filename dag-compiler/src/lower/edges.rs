//! Turns what each node names into edges.

use std::collections::{HashMap, HashSet};

use crate::ids::{NodeId, ScopeId, StateId};
use crate::model::{Edge, EdgeKind, Graph, Kind, Node, Role, Source, Use};
use crate::syntax::Sharing;

pub fn connect(graph: &mut Graph) {
    // A body's nodes come after their owner, so reverse order handles them first.
    for node in graph.nodes.ids().rev() {
        gather(graph, node);
    }
    order(graph);
    guard(graph);

    let reads = graph.nodes.iter().flat_map(Node::reads);
    let reads = reads.map(|(source, _)| source);
    for source in reads.chain(graph.kept()).collect::<Vec<_>>() {
        note_read(graph, source);
    }
}

/// Adds the edges that states make, and keeps one edge for each pair of nodes.
pub fn order(graph: &mut Graph) {
    for scope in graph.scopes.ids() {
        order_states(graph, scope);
    }
    for node in graph.nodes.iter_mut() {
        node.edges.sort_by_key(|edge| edge.kind);
        let mut seen = HashSet::new();
        node.edges.retain(|edge| seen.insert(edge.from));
    }
}

/// Keeps rustc from warning that nothing reads `source`.
pub fn note_read(graph: &mut Graph, source: Source) {
    match source {
        Source::Input(input) => graph.inputs[input].named = true,
        Source::State(state) => graph.states[state].named = true,
        Source::Value(value) => graph.values[value].named = true,
        Source::Dim(_) => {}
    }
}

/// Finds what a node and its bodies use from outside it, and the edges that this makes.
fn gather(graph: &mut Graph, id: NodeId) {
    let node = &graph.nodes[id];
    let mut uses = Vec::new();
    for param in node.params().iter().filter(|param| !param.is_out()) {
        uses.push(Use::new(param.source, param.write, param.local.span()));
    }
    if let Kind::Child { state, .. } = node.kind {
        uses.push(Use::new(Source::State(state), true, node.name.span()));
    }
    let mut edges = node.edges.clone();
    for &scope in node.bodies() {
        let is_outside = |node: NodeId| graph.nodes[node].scope != scope;
        for inner in graph.nodes_in(scope) {
            for (source, span) in inner.reads() {
                if graph.writer(source).is_none_or(|from| is_outside(from.id)) {
                    uses.push(Use::new(source, inner.writes(source), span));
                }
            }
            let is_after = |edge: &&Edge| edge.kind == EdgeKind::After && is_outside(edge.from);
            edges.extend(inner.edges.iter().filter(is_after));
        }
    }
    if matches!(node.kind, Kind::Loop { .. }) {
        let own: HashSet<_> = node.outs().collect();
        uses.retain(|used| !own.contains(&used.source));
    }
    let writes = uses.iter().filter(|used| used.write);
    let written: HashSet<Source> = writes.map(|used| used.source).collect();
    let mut seen = HashSet::new();
    uses.retain(|used| seen.insert(used.source));
    for used in &mut uses {
        used.write = written.contains(&used.source);
    }

    // So far every edge is from an `#[after]`.
    let holds = edges.iter().map(|edge| &graph.nodes[edge.from]);
    graph.nodes[id].holds = holds.flat_map(|from| graph.returned(from)).collect();
    graph.nodes[id].uses = uses;
    for (source, span) in graph.nodes[id].reads() {
        // Inside a loop, its name is the value so far, and no edge.
        let from = graph.writer(source).map(|from| from.id);
        if let Some(from) = from.filter(|&from| !is_inside(graph, id, from)) {
            let kind = EdgeKind::Data;
            edges.push(Edge { from, kind, span });
        }
    }
    graph.nodes[id].edges = edges;
}

fn is_inside(graph: &Graph, node: NodeId, outer: NodeId) -> bool {
    let owner = |&node: &NodeId| graph.scopes[graph.nodes[node].scope].owner;
    std::iter::successors(owner(&node), owner).any(|owner| owner == outer)
}

/// The nodes that have used a state since it was last written.
#[derive(Default)]
struct Users {
    writer: Option<NodeId>,
    readers: Vec<NodeId>,
}

/// Nodes that share a state keep their declaration order wherever one writes it.
fn order_states(graph: &mut Graph, scope: ScopeId) {
    let mut users: HashMap<StateId, Users> = HashMap::new();
    for &id in &graph.scopes[scope].nodes {
        let node = &mut graph.nodes[id];
        for (source, span) in node.reads().collect::<Vec<_>>() {
            let Source::State(state) = source else {
                continue;
            };
            let users = users.entry(state).or_default();
            let mut earlier: Vec<NodeId> = users.writer.into_iter().collect();
            if node.writes(source) || graph.states[state].sharing == Some(Sharing::Ordered) {
                earlier.append(&mut users.readers);
                users.writer = Some(id);
            } else {
                users.readers.push(id);
            }
            let earlier = earlier.into_iter().filter(|&from| from != id);
            let kind = EdgeKind::State(state);
            node.edges
                .extend(earlier.map(|from| Edge { from, kind, span }));
        }
    }
}

/// Passes each filter on to its descendants. Nodes in a cycle are left without guards.
fn guard(graph: &mut Graph) {
    let top = graph.nodes_in(ScopeId::TOP);
    if !top.clone().any(|node| node.is_filter) {
        return;
    }
    let mut waiting: HashMap<NodeId, usize> = HashMap::new();
    let mut successors: HashMap<NodeId, Vec<NodeId>> = HashMap::new();
    for node in top.filter(|node| node.role == Role::Declared) {
        for edge in node.named_edges() {
            *waiting.entry(node.id).or_default() += 1;
            successors.entry(edge.from).or_default().push(node.id);
        }
    }
    let mut ready = graph.scopes[ScopeId::TOP].nodes.clone();
    ready.retain(|node| !waiting.contains_key(node));
    let mut total = 0;
    while let Some(node) = ready.pop() {
        graph.nodes[node].guards.sort_unstable();
        graph.nodes[node].guards.dedup();
        total += graph.nodes[node].guards.len();
        // `limits` sums the same lists, and refuses the graph.
        if total > crate::limits::GUARDS.most {
            return;
        }
        let guards = graph.guards_after(node);
        for next in successors.remove(&node).unwrap_or_default() {
            graph.nodes[next].guards.extend(&guards);
            let left = waiting.entry(next).or_default();
            *left -= 1;
            ready.extend((*left == 0).then_some(next));
        }
    }
}
