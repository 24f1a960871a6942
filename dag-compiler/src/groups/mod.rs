//! Turns each group into ordinary nodes, so that no later stage and no executor knows of groups.
//!
//! `select` works out each group's members, `stage` makes a node for each stage and member,
//! `without` prunes a variant, and `spread` writes the members out where a group stands for all.

mod catalog;
mod order;
mod select;
mod spread;
mod stage;
mod totals;
mod walk;
mod without;

use std::collections::HashSet;

use syn::parse_quote;

use self::catalog::{Catalog, Entry};
use self::select::{Selector, Step};
use self::totals::Totals;
use crate::errors::Errors;
use crate::limits::Copies;
use crate::syntax::group::Group;
use crate::syntax::{Dropped, Graph, Item, NodeType, text};

/// Expands the groups. With `dropped` as `None` this is a trial run, in which every spread is
/// empty.
pub fn expand(
    mut graph: Graph,
    dropped: Option<Dropped>,
    copies: &mut Copies,
    all_errors: &mut Errors,
) -> Graph {
    let mut errors = Errors::default();
    let mut totals = Totals::new(copies);
    let mut catalog = Catalog::new(&graph);
    let groups = groups(&graph, &mut errors);
    let mut steps: Vec<Vec<Step>> = groups.iter().map(|_| Vec::new()).collect();
    for index in order::order(&groups, &catalog, &mut totals, &mut errors) {
        let group = &groups[index];
        let Some(pipeline) = &group.pipeline else {
            continue;
        };
        match Selector::new(&catalog, &mut totals, Some((group, index))).run(pipeline) {
            Ok((members, made)) => {
                catalog.settle(&group.name, members);
                steps[index] = made;
            }
            Err(error) => errors.extend(error),
        }
    }
    let has_failed = |name| matches!(catalog.get(&text(name)), Some(Entry::Group(None)));
    let mut failed = groups.iter().any(|group| has_failed(&group.name));
    note_tags(&mut graph, &catalog, &groups, &steps);
    put_nodes(&mut graph, &catalog, &steps, &mut errors);

    let Some(dropped) = dropped else {
        spread::all(&mut graph, &catalog, &mut totals, None, &mut errors);
        return graph;
    };
    errors.extend(dropped.errors);
    let mut names = dropped.names;
    if !graph.without.is_empty() {
        without::add_states(&mut names, &steps);
        without::remove(&mut graph, &names);
    }
    spread::all(&mut graph, &catalog, &mut totals, Some(&names), &mut errors);
    allow_unread(&mut graph, &totals.left_out);
    // Past a limit the partial expansion may be large, and is not worth checking.
    if totals.check().is_err() {
        graph.items.clear();
    }

    failed |= !errors.is_empty();
    if !graph.incomplete {
        all_errors.append(errors);
    }
    graph.incomplete |= failed;
    graph
}

/// The graph's groups. One with a duplicate name is reported, and loses its pipeline.
fn groups(graph: &Graph, errors: &mut Errors) -> Vec<Group> {
    let mut seen = HashSet::new();
    let copy = |item: &Item| {
        let Item::Group(group) = item else {
            return None;
        };
        let mut group = (**group).clone();
        if !seen.insert(text(&group.name)) {
            let message = format!(
                "this graph already has a group named `{}`; rename one of them",
                group.name
            );
            errors.at(group.name.span(), message);
            group.pipeline = None;
        }
        Some(group)
    };
    graph.items.iter().filter_map(copy).collect()
}

fn note_tags(graph: &mut Graph, catalog: &Catalog, groups: &[Group], steps: &[Vec<Step>]) {
    let made = steps.iter().flatten().map(|step| &step.to);
    let names = groups.iter().map(|group| text(&group.name));
    let selected = names.flat_map(|name| catalog.members(&name));
    for member in catalog.declared().chain(made).chain(selected) {
        if !member.tags.is_empty() {
            let tags = graph.tags.entry(member.path.clone()).or_default();
            tags.extend(member.tags.iter().cloned());
            tags.sort_unstable();
            tags.dedup();
        }
    }
}

/// Replaces each group by its nodes, in place, which fixes their order on a shared state.
fn put_nodes(graph: &mut Graph, catalog: &Catalog, steps: &[Vec<Step>], errors: &mut Errors) {
    let mut steps = steps.iter();
    for mut item in std::mem::take(&mut graph.items) {
        match &mut item {
            // Clear the valid tags, so that `spread` can report any that remain as misplaced.
            Item::Node(node) if !matches!(node.ty, NodeType::Nothing) => {
                node.attrs.tags.clear();
                if let NodeType::Ports(ports) = &mut node.ty {
                    ports.iter_mut().for_each(|port| port.tags.clear());
                }
            }
            Item::Group(group) => {
                let own = steps.next().into_iter().flatten();
                let made: syn::Result<Vec<_>> =
                    own.map(|step| stage::items(step, catalog)).collect();
                let made = errors.keep(made).unwrap_or_default();
                graph.items.extend(made.into_iter().flatten());
                let members = catalog.members(&text(&group.name)).iter();
                let members = members.map(|member| (text(&member.name), member.place.clone()));
                item = Item::Members(group.name.clone(), members.collect());
            }
            _ => {}
        }
        graph.items.push(item);
    }
}

/// Silences the unused warning for each input that a `-` leaves out.
fn allow_unread(graph: &mut Graph, left_out: &HashSet<String>) {
    for item in &mut graph.items {
        let Item::Input(input) = item else { continue };
        if left_out.contains(&text(&input.name)) {
            input.attrs.push(parse_quote!(#[allow(unused_variables)]));
        }
    }
}
