//! The limits on one graph.

use syn::Ident;

use super::{ARGUMENTS, DIMS, GUARDS, LINEAGE, NAMES, NODES, OUTPUTS, STATES, STEPS};
use crate::lineage::Lineage;
use crate::model::{self, Home, Role};
use crate::syntax::{self, Item};

/// Counts what a graph declares, before any name is resolved.
pub fn items(graph: &syntax::Graph) -> syn::Result<()> {
    let [mut nodes, mut inputs, mut states, mut dims, mut outputs] = [const { Vec::new() }; 5];
    for item in &graph.items {
        match item {
            Item::Node(node) => nodes.push(&node.name),
            Item::Input(input) => inputs.push(&input.name),
            Item::State(state) => states.push(&state.name),
            Item::Dim(dim) => dims.push(&dim.name),
            Item::Outputs(list) => outputs.extend(list.iter().map(|output| &output.name)),
            _ => {}
        }
    }
    NODES.check_each(nodes, Ident::span)?;
    ARGUMENTS.check_each(inputs, Ident::span)?;
    STATES.check_each(states, Ident::span)?;
    DIMS.check_each(dims, Ident::span)?;
    OUTPUTS.check_each(outputs, Ident::span)
}

/// Counts what only the edges and the bodies show.
pub fn model(graph: &model::Graph) -> syn::Result<()> {
    let at = |node: &model::Node| node.name.span();
    let declared = graph
        .nodes
        .iter()
        .filter(|node| node.role == Role::Declared);
    NODES.check_each(declared, at)?;
    STATES.check_each(&graph.states, |state| state.name.span())?;
    let passed = graph
        .values
        .iter()
        .filter(|value| value.home == Home::External || graph.nodes[value.node].is_source);
    let inputs = graph.inputs.iter().map(|input| &input.name);
    ARGUMENTS.check_each(inputs.chain(passed.map(|value| &value.ident)), Ident::span)?;

    let mut guards = 0;
    for node in &graph.nodes {
        guards += node.guards.len();
        GUARDS.check(guards, || at(node))?;
        NAMES.check(node.params().len(), || at(node))?;
    }
    if graph.options.executors.steps.is_some() {
        let mut values = 0;
        for node in graph.scopes[0].nodes.iter().map(|&node| &graph.nodes[node]) {
            values += node.values.len() + usize::from(node.scratch.is_some());
            STEPS.check(values.max(node.local + 1), || at(node))?;
        }
    }
    if graph.inputs.len() * graph.outputs.len() > LINEAGE.most {
        let mut pairs = 0;
        for (_, reached) in Lineage::new(graph).batches() {
            for (output, inputs) in graph.outputs.iter().zip(reached) {
                pairs += inputs.count_ones() as usize;
                LINEAGE.check(pairs, || output.name.span())?;
            }
        }
    }
    Ok(())
}
