//! What a variant drops along with the inputs that it does without.

use std::collections::{HashMap, HashSet};

use super::catalog::{Catalog, path};
use super::select::Step;
use super::totals::Totals;
use super::{spread, stage};
use crate::errors::Errors;
use crate::limits::Copies;
use crate::model::{Graph, Source};
use crate::suggest;
use crate::syntax::{self, Item, Place, text};

/// Removes what the variant drops, and gives the names.
///
/// Only `lower` can tell what a node reads, so it is tried on a copy in which no spread has a member.
pub fn prune(
    graph: &mut syntax::Graph,
    catalog: &Catalog,
    steps: &[Vec<Step>],
    mut copies: Copies,
    errors: &mut Errors,
) -> HashSet<String> {
    let (mut trial, mut ignored) = (graph.clone(), Errors::default());
    let totals = &mut Totals::new(&mut copies);
    spread::all(&mut trial, catalog, totals, None, &mut ignored);
    let model = crate::lower::lower(trial, &mut ignored);
    let mut names = dropped(&model, &graph.without, &graph.disabled, errors);
    for step in steps.iter().flatten() {
        if names.contains(&step.to.path) {
            let states = step.stage.states.iter();
            names.extend(states.map(|state| text(&stage::state_name(step, &state.name))));
        }
    }
    remove(graph, &names);
    names
}

/// The names of the dropped inputs, delays, nodes and values.
///
/// A state stays with its other users: one that a stage shares would take every member with it.
fn dropped(
    graph: &Graph,
    without: &[syn::Ident],
    disabled: &[syn::Ident],
    errors: &mut Errors,
) -> HashSet<String> {
    let inputs: Vec<String> = graph.inputs.iter().map(|input| text(&input.name)).collect();
    let positions: HashMap<&String, usize> = inputs.iter().zip(0..).collect();
    let mut pending = Vec::new();
    for ident in without {
        let name = text(ident);
        match positions.get(&name) {
            Some(&input) => pending.push(Source::Input(input)),
            None if disabled.iter().any(|other| text(other) == name) => {}
            None => {
                let hint = suggest::hint(
                    &name,
                    inputs.iter().map(String::as_str),
                    "`without` drops inputs only",
                );
                errors.at(
                    ident.span(),
                    format!("this graph has no input named `{name}`; {hint}"),
                );
            }
        }
    }

    let mut readers: HashMap<Source, Vec<usize>> = HashMap::new();
    let mut guarded: HashMap<usize, Vec<usize>> = HashMap::new();
    for &index in &graph.scopes[0].nodes {
        let node = &graph.nodes[index];
        node.reads()
            .for_each(|(source, _)| readers.entry(source).or_default().push(index));
        node.guards
            .iter()
            .for_each(|&filter| guarded.entry(filter).or_default().push(index));
    }
    let mut delays: HashMap<Source, Vec<Source>> = HashMap::new();
    for delay in &graph.delays {
        let fed = delays.entry(delay.source).or_default();
        fed.push(Source::State(delay.state));
    }
    let (mut names, mut gone) = (HashSet::new(), HashSet::new());
    while let Some(source) = pending.pop() {
        if !names.insert(graph.name_of(source)) {
            continue;
        }
        pending.extend(delays.remove(&source).unwrap_or_default());
        let mut nodes = readers.remove(&source).unwrap_or_default();
        while let Some(node) = nodes.pop() {
            if gone.insert(node) {
                nodes.extend(guarded.remove(&node).unwrap_or_default());
                pending.extend(
                    graph.nodes[node]
                        .values
                        .iter()
                        .map(|&value| Source::Value(value)),
                );
            }
        }
    }
    names.extend(gone.into_iter().map(|node| text(&graph.nodes[node].name)));
    names
}

/// Removes what is `dropped`. It then counts as disabled, which `#[after]` may still name.
fn remove(graph: &mut syntax::Graph, dropped: &HashSet<String>) {
    let mut gone = dropped.clone();
    for item in &mut graph.items {
        if let Item::Members(group, members) = item {
            members.retain(|(member, place)| {
                let is_lost = dropped.contains(&path(place));
                gone.extend(is_lost.then(|| format!("{}.{member}", text(group))));
                !is_lost
            });
        }
    }
    let stays = |place: &Place| !gone.contains(&path(place));
    graph.items.retain_mut(|item| {
        let name = match item {
            Item::Input(variable) | Item::State(variable) => &variable.name,
            Item::Node(node) => &node.name,
            Item::Outputs(outputs) => {
                outputs.retain(|output| stays(&output.place));
                return true;
            }
            _ => return true,
        };
        let stays = !dropped.contains(&text(name));
        graph.disabled.extend((!stays).then(|| name.clone()));
        stays
    });
}
