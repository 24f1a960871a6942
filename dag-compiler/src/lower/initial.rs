//! Lets a state's initial value name the constructors' parameters.

use quote::ToTokens;

use super::edges;
use super::names::{Entry, Names};
use super::rewrite::{self, Site, mentions};
use crate::errors::Errors;
use crate::ids::{NodeId, ScopeId, StateId};
use crate::model::{Graph, Node, Role, Source};
use crate::syntax::text;

pub fn resolve(graph: &mut Graph, errors: &mut Errors) {
    let mut names = Names::default();
    let mut words = Vec::new();
    for (id, state) in graph.states.enumerate() {
        if state.initial.is_none() && state.child.is_none() {
            names.declare(&state.name, Entry::Single(Source::State(id)), errors);
            words.push(text(&state.name));
        }
    }
    // An initial value is evaluated outside a run, so it cannot use the graph's error type.
    let error = graph.options.error.take();
    for id in graph.states.ids() {
        let initial = graph.states[id].initial.to_token_stream();
        if words.iter().any(|word| mentions(&initial, word)) {
            rewrite_initial(graph, &names, id, errors);
        }
    }
    graph.options.error = error;
    if graph.options.on_cuda() {
        refuse_changing(graph, errors);
    }
}

fn rewrite_initial(graph: &mut Graph, names: &Names, id: StateId, errors: &mut Errors) {
    let state = &graph.states[id];
    let Some(initial) = &state.initial else {
        return;
    };
    let name = state.name.clone();
    let site = Site {
        graph,
        names,
        node: &Node::new(NodeId::default(), name, Role::Declared, ScopeId::TOP, 0),
        own: Some(&Entry::Effect),
        fill: None,
    };
    let mut own_errors = Errors::default();
    let mut body = rewrite::body(initial, site, &mut own_errors).body;
    // The word was a field, a function or a local.
    if body.params.is_empty() {
        return;
    }
    errors.append(own_errors);
    for param in &mut body.params {
        param.write = false;
        param.reborrows = false;
        edges::note_read(graph, param.source);
    }
    let state = &mut graph.states[id];
    state.initial = Some(body.expr);
    state.given = body.params;
}

/// Refuses an initial value that names a parameter which a run changes: on CUDA, `reset` only
/// restores the bytes that the constructor computed.
fn refuse_changing(graph: &Graph, errors: &mut Errors) {
    for state in graph.states.iter() {
        for param in &state.given {
            let mut nodes = graph.nodes.iter();
            if graph.is_delay(param.source) || nodes.any(|node| node.writes(param.source)) {
                let name = graph.name_of(param.source);
                let own = text(&state.name);
                let message = format!(
                    "a run changes `{name}` on the device, so `reset` cannot work out `{own}` from \
                     it; name another parameter, which no node writes"
                );
                errors.at(param.local.span(), message);
            }
        }
    }
}
