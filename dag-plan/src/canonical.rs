//! Canonical labelling: numbers a graph by its structure alone, so that no figure depends on
//! declaration order.
//!
//! Nodes and buffers are the vertices of a partition that is refined until members of one cell
//! have equivalent neighbours. Vertices that are still tied are symmetric, except in contrived
//! regular graphs, so one is individualised and refinement continues.

use crate::Graph;
use crate::hash::mix;
use crate::topology::{positions, sorted_by_key};

/// The nodes, by rising level, and the buffers, both in canonical order.
pub fn numbering(graph: &Graph, levels: &[usize]) -> (Vec<usize>, Vec<usize>) {
    let nodes = graph.nodes.len();
    let colour = |vertex: usize| match graph.nodes.get(vertex) {
        Some(node) => {
            let stream = node.stream.map_or(0, |stream| stream as u64 + 1);
            (levels[vertex] as u128) << 72
                | u128::from(stream) << 64
                | u128::from(node.cost.unwrap_or(1))
        }
        None => {
            let buffer = graph.buffers[vertex - nodes];
            let kind = buffer.align.trailing_zeros() << 1 | u32::from(buffer.output);
            1 << 127 | u128::from(kind) << 64 | u128::from(buffer.bytes)
        }
    };
    let neighbours = neighbours(graph);
    let mut partition = Partition::new(neighbours.len(), colour);
    partition.refine(&neighbours);
    for cell in 0..neighbours.len() {
        while partition.end[cell] > cell + 1 {
            partition.split(&[partition.members[partition.end[cell] - 1]]);
            partition.refine(&neighbours);
        }
    }
    let (node_order, buffer_order) = partition.members.split_at(nodes);
    (
        node_order.to_vec(),
        buffer_order.iter().map(|vertex| vertex - nodes).collect(),
    )
}

/// Each vertex's neighbours, with a label for the kind and direction of the edge.
fn neighbours(graph: &Graph) -> Vec<Vec<(usize, u64)>> {
    let nodes = graph.nodes.len();
    let labels: [u64; 10] = std::array::from_fn(|kind| mix(kind as u64) >> 28);
    let mut neighbours = vec![Vec::new(); nodes + graph.buffers.len()];
    for (index, node) in graph.nodes.iter().enumerate() {
        let mut connect = |kind: usize, other: usize| {
            neighbours[index].push((other, labels[2 * kind]));
            neighbours[other].push((index, labels[2 * kind + 1]));
        };
        node.predecessors
            .iter()
            .for_each(|&other| connect(0, other));
        node.reads
            .iter()
            .for_each(|&buffer| connect(1, nodes + buffer));
        node.writes
            .iter()
            .for_each(|&buffer| connect(2, nodes + buffer));
        if let Some(in_place) = node.in_place {
            connect(3, nodes + in_place.source);
            connect(4, nodes + in_place.target);
        }
    }
    neighbours
}

/// A cell is a range of `members`, and is known by where it starts.
struct Partition {
    members: Box<[usize]>,
    position: Box<[usize]>,
    cell: Box<[usize]>,
    end: Box<[usize]>,
    /// The worklist of splitter cells.
    pending: Vec<usize>,
    is_pending: Box<[bool]>,
    /// The sum of each vertex's labels on edges to the current splitter.
    mark: Box<[u64]>,
}

impl Partition {
    fn new(count: usize, colour: impl Fn(usize) -> u128) -> Self {
        let colours: Vec<_> = (0..count).map(colour).collect();
        let members = sorted_by_key(count, |vertex| colours[vertex]);
        let mut partition = Self {
            position: positions(&members).into(),
            members: members.as_slice().into(),
            cell: vec![0; count].into(),
            end: vec![0; count].into(),
            pending: Vec::new(),
            is_pending: vec![false; count].into(),
            mark: vec![0; count].into(),
        };
        let mut start = 0;
        for alike in members.chunk_by(|&a, &b| colours[a] == colours[b]) {
            partition.open(start, alike);
            partition.queue(start);
            start += alike.len();
        }
        partition
    }

    fn open(&mut self, start: usize, members: &[usize]) {
        self.end[start] = start + members.len();
        for &member in members {
            self.cell[member] = start;
        }
    }

    fn queue(&mut self, cell: usize) {
        if !std::mem::replace(&mut self.is_pending[cell], true) {
            self.pending.push(cell);
        }
    }

    fn refine(&mut self, neighbours: &[Vec<(usize, u64)>]) {
        let mut touched = Vec::new();
        while let Some(cell) = self.pending.pop() {
            self.is_pending[cell] = false;
            for &member in &self.members[cell..self.end[cell]] {
                for &(other, label) in &neighbours[member] {
                    if self.end[self.cell[other]] > self.cell[other] + 1 {
                        if self.mark[other] == 0 {
                            touched.push(other);
                        }
                        self.mark[other] += label;
                    }
                }
            }
            touched.sort_by_key(|&v| (self.cell[v] as u128) << 64 | self.mark[v] as u128);
            let mut rest = &touched[..];
            while let Some(&first) = rest.first() {
                let alike = rest.partition_point(|&v| self.cell[v] == self.cell[first]);
                self.split(&rest[..alike]);
                rest = &rest[alike..];
            }
            while let Some(vertex) = touched.pop() {
                self.mark[vertex] = 0;
            }
        }
    }

    /// Moves some members of one cell, sorted by mark, into a new cell for each mark.
    fn split(&mut self, leaving: &[usize]) {
        let cell = self.cell[leaving[0]];
        let end = self.end[cell];
        let mut start = end;
        for &vertex in leaving.iter().rev() {
            start -= 1;
            let from = self.position[vertex];
            let other = self.members[start];
            (self.members[from], self.position[other]) = (other, from);
            (self.members[start], self.position[vertex]) = (vertex, start);
        }
        self.end[cell] = start;
        let mut largest = cell;
        let mut rest = leaving;
        while let Some(&first) = rest.first() {
            let alike = rest.partition_point(|&v| self.mark[v] == self.mark[first]);
            self.open(start, &rest[..alike]);
            if alike > self.end[largest] - largest {
                largest = start;
            }
            start += alike;
            rest = &rest[alike..];
        }
        // Hopcroft's rule: the largest part is redundant as a splitter, given the others.
        let whole_is_pending = self.is_pending[cell];
        let mut part = cell;
        while part < end {
            if whole_is_pending || part != largest {
                self.queue(part);
            }
            part = self.end[part];
        }
    }
}
