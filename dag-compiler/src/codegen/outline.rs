//! What a diagram of the graph shows, in the format that the runtime's `plan::outline` describes.

use std::collections::{HashMap, HashSet};
use std::fmt::Write;

use syn::Expr;

use super::{Context, spell};
use crate::model::{EdgeKind, Kind, Node, Role, Source, Start};
use crate::plan::{Plan, Run};
use crate::syntax::text;

/// The most characters of an expression that a label shows.
const LONGEST: usize = 48;
/// Mermaid makes no room for a frame's heading.
const LONGEST_HEADING: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Input(usize),
    State(usize),
    Node(usize),
    /// Where a node's child is entered.
    Call(usize),
}

struct Line {
    kind: char,
    title: String,
    detail: String,
    arrows: Vec<(char, Key)>,
}

struct Outline<'a> {
    cx: &'a Context<'a>,
    plan: &'a Plan,
    lines: Vec<Line>,
    line_of: HashMap<Key, usize>,
    /// For each node, those on other streams that it waits for.
    waits: HashMap<usize, Vec<usize>>,
    /// The nodes that run a child, in serial order.
    children: Vec<usize>,
}

pub fn outline(cx: &Context, plan: &Plan) -> String {
    let (graph, top) = (cx.graph, &plan.scopes[0]);
    let is_child = |node: &usize| matches!(graph.nodes[*node].kind, Kind::Child { .. });
    let children = cx.steps.order.iter().copied().filter(is_child).collect();
    let mut outline = Outline {
        cx,
        plan,
        lines: Vec::new(),
        line_of: HashMap::new(),
        waits: HashMap::new(),
        children,
    };
    for wait in &top.waits {
        let nodes = &graph.scopes[0].nodes;
        outline
            .waits
            .entry(nodes[wait.node])
            .or_default()
            .push(nodes[wait.on]);
    }
    outline.variables();
    let order = plan.order(graph, 0, Run::Streams);
    for stream in 0..top.streams.iter().max().map_or(0, |last| last + 1) {
        outline.frame('[', stream.to_string());
        let on_it = order
            .iter()
            .filter(|&&node| top.streams[graph.nodes[node].local] == stream);
        on_it.for_each(|&node| outline.node(node));
        outline.frame(']', String::new());
    }
    for output in &graph.outputs {
        let detail = graph.ty(output.source).map(|ty| spell::ty(graph, ty));
        let arrows = outline
            .key(output.source)
            .map(|key| ('d', key))
            .into_iter()
            .collect();
        outline.lines.push(Line {
            kind: 'o',
            title: text(&output.name),
            detail: detail.unwrap_or_default(),
            arrows,
        });
    }
    outline.text()
}

impl Outline<'_> {
    fn variables(&mut self) {
        let graph = self.cx.graph;
        for (index, input) in graph.inputs.iter().enumerate() {
            self.shape(
                Key::Input(index),
                'i',
                text(&input.name),
                spell::ty(graph, &input.ty),
                Vec::new(),
            );
        }
        for (index, state) in graph
            .states
            .iter()
            .enumerate()
            .filter(|(_, state)| state.child.is_none())
        {
            let delays = graph.delays.iter().filter(|delay| delay.state == index);
            let arrows = delays
                .filter_map(|delay| Some(('n', self.key(delay.source)?)))
                .collect();
            self.shape(
                Key::State(index),
                's',
                text(&state.name),
                spell::ty(graph, &state.ty),
                arrows,
            );
        }
    }

    fn node(&mut self, index: usize) {
        let (graph, key) = (self.cx.graph, Key::Node(index));
        let node = &graph.nodes[index];
        let (name, mut arrows) = (text(&node.name), self.arrows(index));
        if let Kind::Child { graph: child, .. } = &node.kind {
            let position = self
                .children
                .iter()
                .position(|&other| other == index)
                .unwrap_or(0);
            self.frame('(', name.clone());
            self.shape(
                Key::Call(index),
                'g',
                format!("graph {}", spell::code(child)),
                position.to_string(),
                arrows,
            );
            self.shape(key, 'n', name, spell::gives(graph, node), Vec::new());
            return self.frame(')', String::new());
        }
        if node.bodies().is_empty() {
            let (kind, title, detail) = match &node.written {
                Some(last) => ('e', short(last, LONGEST), String::new()),
                None => (
                    if node.is_filter { 'f' } else { 'n' },
                    name,
                    spell::gives(graph, node),
                ),
            };
            return self.shape(key, kind, title, detail, arrows);
        }
        // A body that ends in a branch is frame enough for it.
        let is_declared = node.role == Role::Declared;
        if is_declared {
            self.frame('(', name.clone());
        }
        for (position, &scope) in node.bodies().iter().enumerate() {
            arrows.extend(self.body(scope, heading(node, position)));
        }
        if is_declared {
            self.shape(
                key,
                'b',
                format!("{name} = {}", selector(node)),
                spell::gives(graph, node),
                arrows,
            );
            self.frame(')', String::new());
        } else {
            self.shape(key, 'b', selector(node), String::new(), arrows);
        }
    }

    /// Gives the arrow from its end to its outer node.
    fn body(&mut self, scope: usize, heading: String) -> Option<(char, Key)> {
        let graph = self.cx.graph;
        let mut nodes = self.plan.order(graph, scope, Run::Serial);
        nodes.retain(|&node| graph.nodes[node].role != Role::Snapshot);
        let &last = nodes.last()?;
        self.frame('(', heading);
        nodes.iter().for_each(|&node| self.node(node));
        self.frame(')', String::new());
        let kind = if graph.nodes[last].role == Role::Last {
            'd'
        } else {
            'a'
        };
        Some((kind, Key::Node(last)))
    }

    /// What the node itself names; its bodies have arrows of their own.
    fn arrows(&self, index: usize) -> Vec<(char, Key)> {
        let graph = self.cx.graph;
        let node = &graph.nodes[index];
        let params = node.params().iter().filter(|param| !param.is_out());
        let start = match node.start {
            Start::As(source, _) => Some((source, false)),
            _ => None,
        };
        let reads = params
            .map(|param| (param.source, param.write && !param.reborrows))
            .chain(start)
            .filter_map(|(source, write)| {
                let key = self.key(source)?;
                let kind = match key {
                    Key::Node(from) if from == index => return None,
                    // Only a loop is named inside itself.
                    Key::Node(from) if self.holds(from, index) => 'p',
                    _ if write => 'w',
                    _ => 'd',
                };
                Some((kind, key))
            });
        let edges = node.edges.iter().filter(|edge| edge.kind != EdgeKind::Data);
        let ordered = edges.map(|edge| ('a', Key::Node(edge.from)));
        let is_new = |on: &&usize| node.edges.iter().all(|edge| edge.from != **on);
        let waits = self.waits.get(&index).into_iter().flatten().filter(is_new);
        let mut seen = HashSet::new();
        let all = reads
            .chain(ordered)
            .chain(waits.map(|&on| ('a', Key::Node(on))));
        all.filter(|(_, key)| seen.insert(*key)).collect()
    }

    fn holds(&self, outer: usize, inner: usize) -> bool {
        let (start, end) = self.cx.steps.ticks[outer];
        (start..end).contains(&self.cx.steps.ticks[inner].0)
    }

    fn key(&self, source: Source) -> Option<Key> {
        let graph = self.cx.graph;
        match source {
            Source::Dim(_) => None,
            Source::Input(input) => Some(Key::Input(input)),
            Source::State(state) => Some(Key::State(state)),
            Source::Value(value) => {
                let index = graph.values[value].node;
                match (graph.nodes[index].role, graph.nodes[index].start) {
                    (Role::Snapshot, Start::As(source, _)) => self.key(source),
                    _ => Some(Key::Node(index)),
                }
            }
        }
    }

    fn shape(
        &mut self,
        key: Key,
        kind: char,
        title: String,
        detail: String,
        arrows: Vec<(char, Key)>,
    ) {
        self.line_of.insert(key, self.lines.len());
        self.lines.push(Line {
            kind,
            title,
            detail,
            arrows,
        });
    }

    fn frame(&mut self, kind: char, title: String) {
        self.lines.push(Line {
            kind,
            title,
            detail: String::new(),
            arrows: Vec::new(),
        });
    }

    fn text(&self) -> String {
        let mut text = String::new();
        for Line {
            kind,
            title,
            detail,
            arrows,
        } in &self.lines
        {
            let _ = write!(text, "{kind}{title}\t{detail}");
            for (kind, key) in arrows {
                let _ = self
                    .line_of
                    .get(key)
                    .map(|line| write!(text, "\t{kind}{line}"));
            }
            text.push('\n');
        }
        text
    }
}

fn selector(node: &Node) -> String {
    match (node.written.as_deref(), &node.kind) {
        (Some(Expr::If(test)), Kind::Loop { .. }) => {
            format!("while {}", short(&test.cond, LONGEST))
        }
        (Some(Expr::If(test)), _) => format!("if {}", short(&test.cond, LONGEST)),
        (Some(Expr::Match(test)), _) => format!("match {}", short(&test.expr, LONGEST)),
        _ => String::new(),
    }
}

fn heading(node: &Node, body: usize) -> String {
    match (node.written.as_deref(), &node.kind) {
        (_, Kind::Loop { .. }) => "each pass".to_owned(),
        (Some(Expr::Match(test)), _) => {
            format!("{} =>", short(&test.arms[body].pat, LONGEST_HEADING))
        }
        _ => if body == 0 { "then" } else { "else" }.to_owned(),
    }
}

fn short(code: &impl quote::ToTokens, longest: usize) -> String {
    let text = spell::code(code);
    match text.char_indices().nth(longest) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
