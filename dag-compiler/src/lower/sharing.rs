//! Handles states that unordered nodes use, where only types could tell whether a use writes.
//!
//! A use by value, as in `clear(device.buffer)`, reborrows if the value is a `&mut`. A use behind a
//! `&` may write if the state has interior mutability.

use std::collections::{BTreeMap, HashMap};

use super::edges;
use super::spelling::{HoldsUnique, holds_unique};
use crate::ids::{NodeId, ScopeId, StateId};
use crate::model::{Graph, Role, Source, Warning, When};
use crate::syntax::generics::find_parameter;
use crate::syntax::{Sharing, text};

/// For each state, two nodes that read it in either order, the earlier declared first.
type Unordered = BTreeMap<StateId, (NodeId, NodeId)>;

pub fn settle(graph: &mut Graph) {
    // A cycle is reported later.
    let Some(mut pairs) = unordered(graph) else {
        return;
    };
    let holds = graph.states.map(|state| holds(graph, &state.ty.element));

    // A state that is likely to be reborrowed orders its users, unless that would make a cycle.
    let mut likely = holds.map(|_| false);
    for &state in pairs.keys() {
        likely[state] = holds[state] == HoldsUnique::Likely;
    }
    for node in graph.nodes_in(ScopeId::TOP) {
        // These may have to overlap, as the two ends of a channel do.
        if node.stream.is_some() || graph.awaits(node) {
            for state in node.uses.iter().filter_map(|used| used.source.state()) {
                likely[state] = false;
            }
        }
    }
    if likely.contains(&true) {
        let before = Vec::from_iter(graph.nodes.iter().map(|node| node.edges.clone()));
        lend(graph, true, |state| likely[state]);
        edges::order(graph);
        if let Some(left) = unordered(graph) {
            pairs = left;
        } else {
            lend(graph, false, |state| likely[state]);
            for (node, edges) in graph.nodes.iter_mut().zip(before) {
                node.edges = edges;
            }
        }
    }
    // Where the users are ordered anyway, a `&mut` changes no plan.
    lend(graph, true, |state| {
        holds[state] > HoldsUnique::No && !pairs.contains_key(&state)
    });

    for (state, pair) in pairs {
        warn(graph, state, pair);
    }
}

fn holds(graph: &Graph, ty: &syn::Type) -> HoldsUnique {
    let is_generic = || find_parameter(quote::quote!(#ty), &graph.generics).is_some();
    match holds_unique(ty) {
        // On CUDA a state is plain data.
        _ if graph.options.on_cuda() => HoldsUnique::No,
        // On another thread a `&mut` needs `Send`, which the graph's bounds may not give.
        HoldsUnique::Maybe if is_generic() && graph.options.executors.threads.is_some() => {
            HoldsUnique::No
        }
        holds => holds,
    }
}

/// Grants or revokes a `&mut` wherever a node may reborrow one of the `chosen` states.
fn lend(graph: &mut Graph, is_lent: bool, chosen: impl Fn(StateId) -> bool) {
    for id in graph.nodes.ids() {
        let params = graph.nodes[id].body.iter_mut();
        let mut sources = Vec::new();
        for param in params.flat_map(|body| &mut body.params) {
            if param.reborrows && param.source.state().is_some_and(&chosen) {
                param.write = is_lent;
                sources.push(param.source);
            }
        }
        let mut next = Some(id).filter(|_| !sources.is_empty());
        while let Some(id) = next {
            let node = &mut graph.nodes[id];
            for used in &mut node.uses {
                if sources.contains(&used.source) {
                    used.reborrows = is_lent;
                }
            }
            next = graph.scopes[node.scope].owner;
        }
    }
}

fn warn(graph: &mut Graph, state: StateId, (first, second): (NodeId, NodeId)) {
    let variable = &graph.states[state];
    let source = Source::State(state);
    let is_plain = super::spelling::is_plain_data(&variable.ty.element);
    if variable.sharing.is_some() || is_plain || graph.is_delay(source) {
        return;
    }
    let first = text(&graph.nodes[first].name);
    let second = text(&graph.nodes[second].name);
    let message = format!(
        "nodes `{first}` and `{second}` may use the state `{}` in either order, and it may change \
         behind a `&`; mark it `#[ordered]` to keep the nodes' declaration order, or `#[shared]` if \
         any order will do",
        text(&variable.name)
    );
    graph.warnings.push(Warning {
        name: "interior_mutability",
        span: variable.name.span(),
        attrs: variable.attrs.clone(),
        message,
        when: When::Mutable(state),
    });
}

/// `None` if the graph has a cycle.
fn unordered(graph: &Graph) -> Option<Unordered> {
    let mut found = Unordered::new();
    for scope in graph.scopes.ids().filter(|_| !graph.states.is_empty()) {
        let order = topological(graph, scope)?;
        // A state's users are totally ordered exactly if each depends on the previous one in
        // `order`.
        let mut previous = HashMap::new();
        let mut pairs = Vec::new();
        for &id in &order {
            let node = &graph.nodes[id];
            for state in node.reads().filter_map(|(source, _)| source.state()) {
                let Some(before) = previous.insert(state, id) else {
                    continue;
                };
                let source = Source::State(state);
                let is_ordered = before == id
                    || node.role == Role::Last
                    || node.writes(source)
                    || graph.nodes[before].writes(source);
                let is_exempt = graph.states[state].sharing == Some(Sharing::Shared);
                pairs.extend((!is_ordered && !is_exempt).then_some((state, before, id)));
            }
        }
        for batch in pairs.chunks(u128::BITS as usize) {
            let ancestors = ancestors(graph, &order, batch.iter().map(|&(_, before, _)| before));
            for (bit, &(state, before, after)) in batch.iter().enumerate() {
                if ancestors[graph.nodes[after].local] & (1 << bit) == 0 {
                    let pair = (before.min(after), before.max(after));
                    found.entry(state).or_insert(pair);
                }
            }
        }
    }
    Some(found)
}

/// For each node of a scope, by its local index, a bit for each of the `sources` that it follows.
fn ancestors(graph: &Graph, order: &[NodeId], sources: impl Iterator<Item = NodeId>) -> Vec<u128> {
    let mut bits = vec![0; order.len()];
    for (bit, source) in sources.enumerate() {
        bits[graph.nodes[source].local] |= 1 << bit;
    }
    for &node in order {
        for from in predecessors(graph, node) {
            bits[graph.nodes[node].local] |= bits[from];
        }
    }
    bits
}

/// The local indices of the node's predecessors in its own scope.
fn predecessors(graph: &Graph, node: NodeId) -> impl Iterator<Item = usize> {
    let node = &graph.nodes[node];
    let sources = node.edges.iter().map(|edge| &graph.nodes[edge.from]);
    sources.filter_map(|from| (from.scope == node.scope).then_some(from.local))
}

/// A scope's nodes, each after its predecessors, and a last expression last.
fn topological(graph: &Graph, scope: ScopeId) -> Option<Vec<NodeId>> {
    let nodes = &graph.scopes[scope].nodes;
    let mut successors = vec![Vec::new(); nodes.len()];
    for (local, &node) in nodes.iter().enumerate() {
        predecessors(graph, node).for_each(|from| successors[from].push(local));
    }
    let order = dag_plan::topological(&successors, |_| ());
    (order.len() == nodes.len()).then(|| order.iter().map(|&local| nodes[local]).collect())
}
