//! Hands the graph to the planner, and the plan to the checker.

use dag_plan::{Buffer, InPlace, Options};

use crate::errors::Errors;
use crate::model::{Graph, Node, Source, Start};
use crate::size::Sizer;

pub struct Plan {
    pub plan: dag_plan::Plan,
    /// Whether the planner saw the sizes that the program will have.
    pub exact: bool,
}

/// The graph as the planner sees it.
pub fn flow(graph: &Graph) -> dag_plan::Graph {
    let sizer = Sizer::new(graph);
    let buffer = |&value: &usize| {
        let value = &graph.values[value];
        let size = sizer.size(&value.ty);
        Buffer {
            bytes: size.bytes,
            align: size.align.max(graph.nodes[value.node].align.unwrap_or(1)),
            output: false,
        }
    };
    let mut buffers: Vec<Buffer> = graph.buffers.iter().map(buffer).collect();
    for buffer in graph
        .outputs
        .iter()
        .filter_map(|output| graph.buffer(output.source))
    {
        buffers[buffer].output = true;
    }
    dag_plan::Graph {
        nodes: graph
            .nodes
            .iter()
            .map(|node| flow_node(graph, node))
            .collect(),
        buffers,
    }
}

fn flow_node(graph: &Graph, node: &Node) -> dag_plan::Node {
    let params = node.params().iter().filter(|param| !param.is_out());
    let mut reads: Vec<usize> = params
        .filter_map(|param| graph.buffer(param.source))
        .collect();
    let values = node.values.iter().map(|&value| Source::Value(value));
    let writes: Vec<usize> = values.filter_map(|value| graph.buffer(value)).collect();
    let mut in_place = None;
    if let Start::As(source, _) = node.start
        && let Some(source) = graph.buffer(source)
    {
        match writes.first() {
            Some(&target) => in_place = Some(InPlace { source, target }),
            None if reads.contains(&source) => {}
            None => reads.push(source),
        }
    }
    dag_plan::Node {
        predecessors: node.edges.iter().map(|edge| edge.from).collect(),
        reads,
        writes,
        in_place,
        cost: node.cost,
        stream: node.stream,
    }
}

/// `None` if the graph has an error.
pub fn plan(graph: &Graph, flow: &dag_plan::Graph, errors: &mut Errors) -> Option<Plan> {
    if !errors.is_empty() {
        return None;
    }
    let sizer = Sizer::new(graph);
    let exact = graph
        .buffers
        .iter()
        .all(|&value| sizer.size(&graph.values[value].ty).exact);
    // A limit in true bytes says nothing about guessed ones.
    let limit = |limit: &Option<syn::Expr>| sizer.exact(limit.as_ref().filter(|_| exact)?);
    let options = Options {
        streams: graph.streams,
        coloring: graph.options.coloring.unwrap_or(true),
        max_arena: limit(&graph.options.max_arena),
        max_stream_arena: limit(&graph.options.max_stream_arena),
    };
    let plan = dag_plan::plan(flow, &options);
    if let Err(violation) = dag_plan::check(flow, &plan) {
        let message = format!(
            "the plan for this graph failed its check: {violation}\nthis is a bug in `dag!`; \
             please report it, and try `#[dag(coloring = false)]` meanwhile"
        );
        errors.at(graph.name.span(), message);
        return None;
    }
    Some(Plan { plan, exact })
}
