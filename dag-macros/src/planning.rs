//! Hands the graph to the planner, and the plan to the checker.

use dag_plan::{Buffer, InPlace, Options};

use crate::errors::Errors;
use crate::model::{Graph, Node, Source, Start};
use crate::size::Sizer;

pub struct Plan {
    pub plan: dag_plan::Plan,
    /// Whether the planner saw the sizes that the program will have.
    pub exact: bool,
    /// Whether it saw them at least to scale, so that no other placement is worth trying.
    pub settled: bool,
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
    let scale = Scale::new(graph);
    let limit = |limit: &Option<syn::Expr>| limit.as_ref().map(|limit| scale.limit(limit));
    let options = Options {
        streams: graph.streams,
        coloring: graph.options.coloring.unwrap_or(true),
        max_arena: limit(&graph.options.max_arena).flatten(),
        max_stream_arena: limit(&graph.options.max_stream_arena).flatten(),
        // With no way to tell how much room there is, only the serial size is sure to do.
        least_stream_arena: limit(&graph.options.max_stream_arena) == Some(None),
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
    let is_aligned_alike = flow
        .buffers
        .windows(2)
        .all(|pair| pair[0].align == pair[1].align);
    let settled = scale.exact || scale.is_true && is_aligned_alike;
    Some(Plan {
        plan,
        exact: scale.exact,
        settled,
    })
}

/// How the guessed sizes stand to the true ones.
struct Scale {
    sizers: [Sizer; 2],
    /// The largest buffer under each set of guesses.
    largest: [u64; 2],
    exact: bool,
    /// Whether all sizes are off by the same factor, as those of `[T; K * N]` are.
    is_true: bool,
}

impl Scale {
    fn new(graph: &Graph) -> Self {
        let sizers = [Sizer::new(graph), Sizer::varied(graph)];
        let types = || graph.buffers.iter().map(|&value| &graph.values[value].ty);
        let exact = types().all(|ty| sizers[0].size(ty).exact);
        let sizes = |ty| sizers.each_ref().map(|sizer| sizer.size(ty).bytes);
        let sizes: Vec<_> = types().filter(|_| !exact).map(sizes).collect();
        let largest = sizes.iter().copied().max().unwrap_or([1, 1]);
        let is_true = sizes.into_iter().all(|size| in_proportion(size, largest));
        Self {
            sizers,
            largest,
            exact,
            is_true,
        }
    }

    /// A limit in the planner's bytes, if it is off by the same factor as the sizes.
    fn limit(&self, limit: &syn::Expr) -> Option<u64> {
        let values = self.sizers.each_ref().map(|sizer| sizer.value(limit));
        (self.is_true && in_proportion(values, self.largest)).then_some(values[0])
    }
}

fn in_proportion([a, b]: [u64; 2], [c, d]: [u64; 2]) -> bool {
    u128::from(a) * u128::from(d) == u128::from(b) * u128::from(c)
}
