//! The rules about a graph's shape: no cycle, and no node above its in-degree.

mod limits;

pub use self::limits::limits;
use crate::errors::{Errors, list};
use crate::ids::NodeId;
use crate::model::{EdgeKind, Graph, Node};
use crate::syntax::text;

/// A longer cycle is still named in full, but only this many of its edges are pointed at.
const EDGES_SHOWN: usize = 32;

pub fn check(graph: &Graph, flows: &[dag_plan::Graph], errors: &mut Errors) {
    for (scope, flow) in graph.scopes.iter().zip(flows) {
        for cycle in dag_plan::cycles(flow) {
            let cycle: Vec<NodeId> = cycle.iter().map(|&local| scope.nodes[local]).collect();
            report_cycle(graph, &cycle, errors);
        }
    }
    for node in graph.nodes.iter() {
        check_in_degree(graph, node, errors);
    }
}

/// A macro's error has one span, so each edge gets an error of its own.
fn report_cycle(graph: &Graph, cycle: &[NodeId], errors: &mut Errors) {
    let name = |node: NodeId| text(&graph.nodes[node].name);
    let path: Vec<NodeId> = cycle.iter().chain(cycle.first()).copied().collect();
    let edge_between = |pair: &[NodeId]| {
        let edges = &graph.nodes[pair[1]].edges;
        edges.iter().find(|edge| edge.from == pair[0]).copied()
    };
    for (i, pair) in path.windows(2).enumerate().take(EDGES_SHOWN) {
        let Some(edge) = edge_between(pair) else {
            continue;
        };
        let from = name(pair[0]);
        let to = name(pair[1]);
        let why = match edge.kind {
            EdgeKind::Data => format!("`{to}` reads `{from}` here"),
            EdgeKind::After => format!("`{to}` runs after `{from}` here"),
            EdgeKind::State(state) => format!(
                "`{to}` follows `{from}` here, as nodes that share the state `{}` keep their order",
                text(&graph.states[state].name)
            ),
        };
        let message = if i > 0 {
            format!("edge {} of {} in that cycle: {why}", i + 1, cycle.len())
        } else {
            let names: Vec<String> = path.iter().map(|&node| name(node)).collect();
            let mut edges = path.windows(2).filter_map(edge_between);
            let state = edges.find_map(|edge| match edge.kind {
                EdgeKind::State(state) if graph.states[state].child.is_none() => Some(state),
                _ => None,
            });
            let shared = state.map_or(String::new(), |state| {
                let name = text(&graph.states[state].name);
                format!("\nif its nodes need only `&{name}`, mark that state `#[shared]`")
            });
            format!(
                "cycle in graph `{}`: {}\n{why}\nremove one edge, or carry a value to the next \
                 run in a `delay`{shared}",
                graph.name,
                names.join(" -> ")
            )
        };
        errors.at(edge.span, message);
    }
}

fn check_in_degree(graph: &Graph, node: &Node, errors: &mut Errors) {
    let degree = node.named_edges().count();
    if let Some(bound) = node.max_in_degree.filter(|&bound| degree > bound) {
        let sources = node.named_edges().map(|edge| &graph.nodes[edge.from]);
        let names = list(sources.map(|from| text(&from.name)));
        let message = format!(
            "node `{}` has in-degree {degree}, but its bound is {bound}; it names {names}\n\
             split the node, or put `#[max_in_degree({degree})]` on it",
            text(&node.name)
        );
        errors.at(node.name.span(), message);
    }
}
