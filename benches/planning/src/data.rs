//! The reference data: networks, packing instances and schedules, each read as a graph.

use anyhow::{Context, Result};
use dag_plan::{Buffer, Graph, Node};
use serde::Deserialize;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// Every size in the networks' references is rounded up to this.
pub const GRAIN: u64 = 16;

pub struct Case<R> {
    pub name: String,
    pub graph: Graph,
    pub reference: R,
}

#[derive(Deserialize)]
pub struct Network {
    name: String,
    pub tflite_micro_arena: u64,
    pub optimal_arena: u64,
    pub peak_level_by_level: u64,
}

#[derive(Deserialize)]
pub struct Packing {
    name: String,
    pub capacity: u64,
    pub tflite_micro_arena: u64,
}

#[derive(Deserialize)]
pub struct Schedule {
    pub processors: usize,
    pub optimal_makespan: u64,
    tasks: Vec<Task>,
    edges: Vec<(String, String)>,
}

#[derive(Deserialize)]
struct Task {
    id: String,
    cost: u64,
}

#[derive(Deserialize)]
struct Model {
    buffers: Vec<Tensor>,
    nodes: Vec<Op>,
    inputs: Vec<String>,
    outputs: Vec<String>,
}

#[derive(Deserialize)]
struct Tensor {
    id: String,
    bytes: u64,
}

#[derive(Deserialize)]
struct Op {
    inputs: Vec<String>,
    outputs: Vec<String>,
}

#[derive(Deserialize)]
struct Interval {
    lower: u64,
    upper: u64,
    size: u64,
}

pub fn networks(folder: &Path) -> Result<Vec<Case<Network>>> {
    let case = |reference: Network| {
        let model: Model = json(&folder.join(format!("{}.json", reference.name)))?;
        let ids = Ids::new(model.buffers.iter().map(|tensor| &tensor.id));
        let buffer = |tensor: &Tensor| {
            bytes(
                tensor.bytes.next_multiple_of(GRAIN),
                model.outputs.contains(&tensor.id),
            )
        };
        let mut graph = Graph {
            nodes: Vec::new(),
            buffers: model.buffers.iter().map(buffer).collect(),
        };
        // An input lies in the arena, so it is a node with no predecessor.
        for input in ids.all(&model.inputs)? {
            graph.nodes.push(Node {
                writes: vec![input],
                ..Node::default()
            });
        }
        for op in &model.nodes {
            graph.nodes.push(Node {
                reads: ids.all(&op.inputs)?,
                writes: ids.all(&op.outputs)?,
                ..Node::default()
            });
        }
        Ok(Case {
            name: reference.name.clone(),
            graph: linked(graph),
            reference,
        })
    };
    rows(&folder.join("reference.csv"))?
        .into_iter()
        .map(case)
        .collect()
}

/// Each instance is a chain, with one node that writes each buffer and one that reads it.
pub fn packings(folder: &Path) -> Result<Vec<Case<Packing>>> {
    let case = |reference: Packing| {
        let intervals: Vec<Interval> = rows(&folder.join(format!("{}.csv", reference.name)))?;
        let mut events = Vec::new();
        for (buffer, interval) in intervals.iter().enumerate() {
            events.extend([
                (interval.lower, true, buffer),
                (interval.upper, false, buffer),
            ]);
        }
        events.sort_unstable();
        let node = |(turn, &(_, is_write, buffer)): (usize, &(u64, bool, usize))| Node {
            predecessors: Vec::from_iter(turn.checked_sub(1)),
            reads: Vec::from_iter((!is_write).then_some(buffer)),
            writes: Vec::from_iter(is_write.then_some(buffer)),
            ..Node::default()
        };
        let graph = Graph {
            nodes: events.iter().enumerate().map(node).collect(),
            buffers: intervals
                .iter()
                .map(|interval| bytes(interval.size, false))
                .collect(),
        };
        Ok(Case {
            name: reference.name.clone(),
            graph: linked(graph),
            reference,
        })
    };
    rows(&folder.join("reference.csv"))?
        .into_iter()
        .map(case)
        .collect()
}

pub fn schedules(folder: &Path) -> Result<Vec<Case<Schedule>>> {
    let entries = std::fs::read_dir(folder).with_context(about(folder))?;
    let mut paths: Vec<PathBuf> = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<_>>()?;
    paths.retain(|path| {
        path.extension()
            .is_some_and(|extension| extension == "json")
    });
    paths.sort();
    let case = |path: &PathBuf| {
        let reference: Schedule = json(path)?;
        let ids = Ids::new(reference.tasks.iter().map(|task| &task.id));
        let node = |task: &Task| Node {
            cost: Some(task.cost),
            ..Node::default()
        };
        let mut nodes: Vec<_> = reference.tasks.iter().map(node).collect();
        for (from, to) in &reference.edges {
            nodes[ids.one(to)?].predecessors.push(ids.one(from)?);
        }
        let name = path.file_stem().unwrap_or_default().display().to_string();
        Ok(Case {
            name,
            graph: linked(Graph {
                nodes,
                buffers: Vec::new(),
            }),
            reference,
        })
    };
    paths.iter().map(case).collect()
}

pub fn bytes(bytes: u64, output: bool) -> Buffer {
    Buffer {
        bytes,
        align: 1,
        output,
    }
}

/// Adds the edges that reading implies.
pub fn linked(mut graph: Graph) -> Graph {
    let mut writer = vec![None; graph.buffers.len()];
    for (index, node) in graph.nodes.iter().enumerate() {
        node.writes
            .iter()
            .for_each(|&buffer| writer[buffer] = Some(index));
    }
    for node in &mut graph.nodes {
        node.predecessors
            .extend(node.reads.iter().filter_map(|&buffer| writer[buffer]));
        node.predecessors.sort_unstable();
        node.predecessors.dedup();
    }
    graph
}

struct Ids(HashMap<String, usize>);

impl Ids {
    fn new<'a>(ids: impl Iterator<Item = &'a String>) -> Self {
        Self(ids.cloned().zip(0..).collect())
    }

    fn one(&self, id: &str) -> Result<usize> {
        self.0
            .get(id)
            .copied()
            .with_context(|| format!("`{id}` is used but not declared"))
    }

    fn all(&self, ids: &[String]) -> Result<Vec<usize>> {
        ids.iter().map(|id| self.one(id)).collect()
    }
}

fn json<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T> {
    let text = std::fs::read_to_string(path).with_context(about(path))?;
    serde_json::from_str(&text).with_context(about(path))
}

fn rows<T: serde::de::DeserializeOwned>(path: &Path) -> Result<Vec<T>> {
    let rows = csv::Reader::from_path(path).and_then(|reader| reader.into_deserialize().collect());
    rows.with_context(about(path))
}

fn about(path: &Path) -> impl Fn() -> String {
    move || format!("cannot read {}", path.display())
}
