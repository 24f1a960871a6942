//! The limits on one graph.

use syn::Ident;

use super::{ARGUMENTS, DIMS, NODES, OUTPUTS, STATES};
use crate::syntax::{self, Item};

/// Counts what a graph declares, before any name is resolved.
pub fn items(graph: &syntax::Graph) -> syn::Result<()> {
    let mut nodes = Vec::new();
    let mut inputs = Vec::new();
    let mut states = Vec::new();
    let mut dims = Vec::new();
    let mut outputs = Vec::new();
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
