//! Sorts groups topologically, as a group may select from one that is declared later.

use std::collections::HashMap;

use super::catalog::Catalog;
use super::select::Failure;
use super::totals::Totals;
use crate::errors::Errors;
use crate::syntax::group::{Group, Pick, Term};
use crate::syntax::text;

/// Each error names its whole cycle, so without a cap the errors could be far longer than the
/// graph.
const CYCLES_SHOWN: usize = 8;

/// The groups' indices in dependency order. A group in a cycle precedes one that it needs, and then
/// fails without a second error.
pub fn order(
    groups: &[Group],
    catalog: &Catalog,
    totals: &mut Totals,
    errors: &mut Errors,
) -> Vec<usize> {
    let names = groups.iter().map(|group| text(&group.name));
    let index: HashMap<String, usize> = names.zip(0..).collect();
    let mut needs = |group: usize, errors: &mut Errors| {
        let names = sources(&groups[group], catalog, totals).map_err(|error| errors.extend(error));
        let names = names.into_iter().flatten();
        let mut needs: Vec<usize> = names.filter_map(|name| index.get(&name).copied()).collect();
        needs.sort_unstable();
        needs.dedup();
        needs
    };
    let mut order = Vec::new();
    let mut started = vec![false; groups.len()];
    let mut open = vec![false; groups.len()];
    let mut cycles = 0;
    // The first entry stands for the graph, which needs every group.
    let mut stack = vec![(None, (0..groups.len()).rev().collect::<Vec<_>>())];
    while let Some((group, pending)) = stack.last_mut() {
        match pending.pop() {
            None => {
                group.iter().for_each(|&group| open[group] = false);
                order.extend(*group);
                stack.pop();
            }
            Some(next) if !started[next] => {
                started[next] = true;
                open[next] = true;
                stack.push((Some(next), needs(next, errors)));
            }
            Some(next) if std::mem::take(&mut open[next]) && cycles < CYCLES_SHOWN => {
                cycles += 1;
                let path = stack.iter().filter_map(|(group, _)| *group);
                let cycle = path.skip_while(|&group| group != next).chain([next]);
                let names = Vec::from_iter(cycle.map(|group| text(&groups[group].name)));
                let message = format!(
                    "these groups select from each other: {}; have one select from the graph's own values",
                    names.join(" -> ")
                );
                errors.at(groups[next].name.span(), message);
            }
            Some(_) => {}
        }
    }
    order
}

/// The names of what a group selects from.
fn sources(group: &Group, catalog: &Catalog, totals: &mut Totals) -> Result<Vec<String>, Failure> {
    let mut names = Vec::new();
    let mut terms = Vec::new();
    let own = text(&group.name);
    if let Some(pipeline) = &group.pipeline {
        pipeline.each(&mut |pipeline| terms.extend(&pipeline.source.terms));
    }
    for (_, term) in terms {
        if let Term::Within(group, _) = term {
            names.push(text(group));
        }
        let Term::Select(picks) = term else { continue };
        for pick in picks {
            match pick {
                Pick::Name(place, _) => names.push(text(&place.name)),
                Pick::Tags(tags) => {
                    for entries in tags.iter().filter_map(|tag| catalog.tagged_entries(tag)) {
                        totals.copy(1, entries.len(), tags[0].span())?;
                        names.extend(entries.iter().filter(|name| **name != own).cloned());
                    }
                }
            }
        }
    }
    Ok(names)
}
