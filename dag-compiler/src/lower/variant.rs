//! Finds what a variant drops along with the inputs in its `without`.

use std::collections::{HashMap, HashSet};

use crate::errors::Errors;
use crate::ids::{NodeId, ScopeId};
use crate::model::Source;
use crate::suggest;
use crate::syntax::{self, Dropped, text};

/// Lowers a trial of the variant, since only that tells what each node reads.
///
/// A state is never dropped: one that a stage shares would drop every member with it.
pub fn dropped(trial: syntax::Graph) -> Dropped {
    let without = trial.without.clone();
    let disabled = trial.disabled.clone();
    let graph = super::lower(trial, &mut Errors::default());
    let mut errors = Vec::new();
    let inputs: Vec<String> = graph.inputs.iter().map(|input| text(&input.name)).collect();
    let positions: HashMap<_, _> = inputs.iter().zip(graph.inputs.ids()).collect();
    let mut pending = Vec::new();
    for ident in &without {
        let name = text(ident);
        match positions.get(&name) {
            Some(&input) => pending.push(Source::Input(input)),
            None if disabled.iter().any(|other| text(other) == name) => {}
            None => {
                let known = inputs.iter().map(String::as_str);
                let hint = suggest::hint(&name, known, "`without` drops inputs only");
                let message = format!("this graph has no input named `{name}`; {hint}");
                errors.push(syn::Error::new(ident.span(), message));
            }
        }
    }

    let mut readers: HashMap<Source, Vec<NodeId>> = HashMap::new();
    let mut guarded: HashMap<NodeId, Vec<NodeId>> = HashMap::new();
    for node in graph.nodes_in(ScopeId::TOP) {
        for (source, _) in node.reads() {
            readers.entry(source).or_default().push(node.id);
        }
        for &filter in &node.guards {
            guarded.entry(filter).or_default().push(node.id);
        }
    }
    let mut delays: HashMap<Source, Vec<Source>> = HashMap::new();
    for delay in &graph.delays {
        let fed = delays.entry(delay.source).or_default();
        fed.push(Source::State(delay.state));
    }
    let mut names = HashSet::new();
    let mut gone = HashSet::new();
    while let Some(source) = pending.pop() {
        if !names.insert(graph.name_of(source)) {
            continue;
        }
        pending.extend(delays.remove(&source).unwrap_or_default());
        let mut nodes = readers.remove(&source).unwrap_or_default();
        while let Some(node) = nodes.pop() {
            if gone.insert(node) {
                nodes.extend(guarded.remove(&node).unwrap_or_default());
                pending.extend(graph.nodes[node].outs());
            }
        }
    }
    names.extend(gone.into_iter().map(|node| text(&graph.nodes[node].name)));
    Dropped { names, errors }
}
