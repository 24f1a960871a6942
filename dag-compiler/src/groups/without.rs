//! Removes the items that a variant drops.

use std::collections::HashSet;

use super::select::Step;
use super::stage;
use crate::syntax::{self, Item, Place, text};

/// Adds the states of the stages that are dropped.
pub fn add_states(dropped: &mut HashSet<String>, steps: &[Vec<Step>]) {
    for step in steps.iter().flatten() {
        if dropped.contains(&step.to.path) {
            let states = step.stage.states.iter();
            dropped.extend(states.map(|state| text(&stage::state_name(step, &state.name))));
        }
    }
}

/// Removes what is `dropped`. It then counts as disabled, which `#[after]` may still name.
pub fn remove(graph: &mut syntax::Graph, dropped: &HashSet<String>) {
    let mut gone = dropped.clone();
    for item in &mut graph.items {
        if let Item::Members(group, members) = item {
            members.retain(|(member, place)| {
                let is_lost = dropped.contains(&place.path());
                gone.extend(is_lost.then(|| format!("{}.{member}", text(group))));
                !is_lost
            });
        }
    }
    let stays = |place: &Place| !gone.contains(&place.path());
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
