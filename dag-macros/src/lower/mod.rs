//! [`syntax`](crate::syntax) to [`model`](crate::model): resolves names and finds the edges.

mod call;
mod edges;
mod format;
mod macros;
mod names;
mod node;
mod rewrite;
mod scope;
mod types;

use std::collections::HashSet;

use syn::Expr;

use self::names::{Entry, Names};
pub use self::types::find_dim;
use crate::errors::Errors;
use crate::model::{Graph, Home, Output, Source, Value, Variable};
use crate::size::Sizer;
use crate::syntax::{self, Gives, Item, text};

/// More streams than any device or processor runs at once.
const MAX_STREAMS: u64 = 64;

pub fn lower(syntax: syntax::Graph, all_errors: &mut Errors) -> Graph {
    let errors = &mut Errors::default();
    let mut graph = Graph {
        attrs: syntax.attrs,
        vis: syntax.vis,
        name: syntax.name,
        options: syntax.options,
        consts: Vec::new(),
        dims: Vec::new(),
        lengths: Vec::new(),
        inputs: Vec::new(),
        states: Vec::new(),
        nodes: Vec::new(),
        values: Vec::new(),
        buffers: Vec::new(),
        outputs: Vec::new(),
        streams: None,
    };
    graph.options.error.iter_mut().for_each(types::make_static);
    let mut names = Names::new(&syntax.disabled);
    let (nodes, outputs) = declare(syntax.items, &mut graph, &mut names, errors);

    let sizer = Sizer::new(&graph);
    let options = &graph.options;
    let bound = number(&sizer, options.max_in_degree.as_ref(), 0..=u64::MAX, errors);
    let streams = number(&sizer, options.streams.as_ref(), 1..=MAX_STREAMS, errors);
    graph.streams = streams.map(|streams| streams as usize);
    for node in nodes {
        let mut node = node::lower(node, &mut graph, &names, &sizer, errors);
        node.max_in_degree = node.max_in_degree.or(bound.map(|bound| bound as usize));
        graph.nodes.push(node);
    }
    lower_outputs(outputs, &mut graph, &names, errors);
    edges::connect(&mut graph);

    if !syntax.incomplete {
        all_errors.append(std::mem::take(errors));
    }
    graph
}

/// Gives every name its meaning before any expression is read, as nodes may come in any order.
fn declare(
    items: Vec<Item>,
    graph: &mut Graph,
    names: &mut Names,
    errors: &mut Errors,
) -> (Vec<syntax::Node>, Vec<syntax::Output>) {
    let (mut nodes, mut outputs) = (Vec::new(), Vec::new());
    // Dims come first, since any type may use one.
    let (dims, rest): (Vec<_>, _) = items
        .into_iter()
        .partition(|item| matches!(item, Item::Dim(_)));
    for item in dims.into_iter().chain(rest) {
        match item {
            Item::Const(item) => graph.consts.push(*item),
            Item::Outputs(list) => outputs.extend(list),
            Item::Dim(dim) => {
                let entry = Entry::Single(Source::Dim(graph.dims.len()));
                if names.declare(&dim.name, entry, errors) {
                    graph.dims.push(*dim);
                }
            }
            Item::Input(input) => {
                let entry = Entry::Single(Source::Input(graph.inputs.len()));
                if let Some(initial) = &input.initial {
                    errors.on(
                        initial,
                        "an input is given to `run`; for a value of its own, use `state`",
                    );
                }
                if names.declare(&input.name, entry, errors) {
                    let input = variable(*input, graph, errors);
                    graph.inputs.push(input);
                }
            }
            Item::State(mut state) => {
                let entry = Entry::Single(Source::State(graph.states.len()));
                if names.declare(&state.name, entry, errors) {
                    types::make_static(&mut state.ty);
                    let state = variable(*state, graph, errors);
                    if state.ty.length.is_some() {
                        let message = "a state's length cannot be a dim; use a `Vec`, whose \
                                       initial value may name the dim";
                        errors.at(state.name.span(), message);
                    }
                    graph.states.push(state);
                }
            }
            Item::Node(mut node) => {
                if declare_node(&mut node, nodes.len(), graph, names, errors) {
                    nodes.push(*node);
                }
            }
        }
    }
    (nodes, outputs)
}

fn variable(variable: syntax::Variable, graph: &mut Graph, errors: &mut Errors) -> Variable {
    Variable {
        ty: types::lower(variable.ty, graph, errors),
        attrs: variable.attrs,
        name: variable.name,
        initial: variable.initial,
        named: false,
    }
}

fn declare_node(
    node: &mut syntax::Node,
    index: usize,
    graph: &mut Graph,
    names: &mut Names,
    errors: &mut Errors,
) -> bool {
    let (name, first) = (text(&node.name), graph.values.len());
    let mut values = Vec::new();
    let entry = match std::mem::replace(&mut node.gives, Gives::Nothing) {
        Gives::Nothing => Entry::Effect,
        Gives::One(ty) => {
            values.push((node.name.clone(), name, *ty));
            Entry::Single(Source::Value(first))
        }
        Gives::Ports(list) => {
            let (mut ports, mut seen) = (Vec::new(), HashSet::new());
            for (ident, ty) in list {
                let port = text(&ident);
                if seen.insert(port.clone()) {
                    values.push((ident, format!("{name}.{port}"), ty));
                    ports.push((port, first + ports.len()));
                } else {
                    let message = format!("`{name}` has two ports named `{port}`; rename one");
                    errors.at(ident.span(), message);
                }
            }
            Entry::Ports(ports)
        }
    };
    if !names.declare_node(&node.name, index, entry, errors) {
        return false;
    }
    for (ident, name, mut ty) in values {
        types::make_static(&mut ty);
        let ty = types::lower(ty, graph, errors);
        graph.values.push(Value {
            node: index,
            ident,
            name,
            ty,
            home: Home::Returned,
            named: false,
        });
    }
    true
}

fn lower_outputs(
    outputs: Vec<syntax::Output>,
    graph: &mut Graph,
    names: &Names,
    errors: &mut Errors,
) {
    let mut seen = HashSet::new();
    for syntax::Output { attrs, place, name } in outputs {
        let Some(source) = errors.keep(names.resolve(&place)) else {
            continue;
        };
        if matches!(source, Source::Dim(_)) {
            errors.at(
                place.name.span(),
                "a dim is no output; return it from a node",
            );
        } else if seen.insert(text(&name)) {
            graph.outputs.push(Output {
                attrs,
                name,
                source,
            });
        } else {
            let message = format!("two outputs are named `{name}`; rename one with `as`");
            errors.at(name.span(), message);
        }
    }
}

/// A number that the planner needs, so that the macro itself must work it out.
fn number(
    sizer: &Sizer,
    expr: Option<&Expr>,
    range: std::ops::RangeInclusive<u64>,
    errors: &mut Errors,
) -> Option<u64> {
    let expr = expr?;
    match sizer.exact(expr) {
        Some(number) if range.contains(&number) => return Some(number),
        Some(_) => errors.on(
            expr,
            format!("this must be from {} to {}", range.start(), range.end()),
        ),
        None => errors.on(
            expr,
            "`dag!` must know this number to plan; write a whole number, or a `const` that is \
             declared inside the graph",
        ),
    }
    None
}
