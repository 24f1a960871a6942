//! The graph of tiny nodes, built for `dasp_graph`.

use dag_examples::tiny::{FACTORS, Lanes, inlined::*};
use dasp_graph::{Buffer, Input, Node, NodeData, Processor};
use petgraph::graph::{DiGraph, NodeIndex};

/// An enum with its ops inlined spares `dasp_graph` a virtual call for each node.
enum Op {
    /// Its buffer is filled from outside.
    Seed,
    Scale(u32),
    Rotate(u32),
    Mix,
}

/// A buffer always holds 64 floats. Only the first 16 bytes are touched.
fn lanes(buffers: &[Buffer]) -> &Lanes {
    &bytemuck::cast_slice(&buffers[0][..4])[0]
}

fn lanes_mut(buffers: &mut [Buffer]) -> &mut Lanes {
    &mut bytemuck::cast_slice_mut(&mut buffers[0][..4])[0]
}

impl Node for Op {
    fn process(&mut self, inputs: &[Input], output: &mut [Buffer]) {
        let input = |index: usize| lanes(inputs[index].buffers());
        match *self {
            Self::Seed => {}
            Self::Scale(factor) => scale(input(0), factor, lanes_mut(output)),
            Self::Rotate(bits) => rotate(input(0), bits, lanes_mut(output)),
            Self::Mix => mix(input(0), input(1), lanes_mut(output)),
        }
    }
}

type Graph = DiGraph<NodeData<Op>, ()>;

pub struct Dasp {
    graph: Graph,
    processor: Processor<Graph>,
    first: NodeIndex,
    last: NodeIndex,
}

impl Dasp {
    pub fn new() -> Self {
        let mut graph = Graph::new();
        let first = graph.add_node(NodeData::new1(Op::Seed));
        let mut last = first;
        for (bits, factor) in (1..).zip(FACTORS) {
            let ops = [Op::Scale(factor), Op::Rotate(bits), Op::Mix];
            let [a, b, c] = ops.map(|op| graph.add_node(NodeData::new1(op)));
            for (from, to) in [(last, a), (last, b), (a, c), (b, c)] {
                graph.add_edge(from, to, ());
            }
            last = c;
        }
        Self {
            processor: Processor::with_capacity(graph.node_count()),
            graph,
            first,
            last,
        }
    }

    pub fn run(&mut self, seed: &Lanes) -> Lanes {
        *lanes_mut(&mut self.graph[self.first].buffers) = *seed;
        self.processor.process(&mut self.graph, self.last);
        *lanes(&self.graph[self.last].buffers)
    }
}
