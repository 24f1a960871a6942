//! A node's text means what the same text means in Rust, on every executor, or its graph draws a
//! diagnostic. Each seed makes a program from a typed grammar, and renders it as plain Rust and as
//! graphs. CUDA is left out: there a node is one call of an op, which `tests/random` covers.
//!
//! `DAG_SEEDS=1000..1200` tries other seeds, and `DAG_CHECKOUT=path` the macro of another checkout.

mod holes;
mod node;
mod program;
mod project;
mod rules;
mod scope;
mod text;

use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::ops::Range;

use program::Program;
use project::{Outcome, Project};
use text::Promise;

/// How many programs share a crate. It is also the least for which the floors hold.
const BATCH: usize = 64;

/// From best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
enum Verdict {
    Agrees,
    Warns,
    Refused,
    /// The manual promises that the text draws no such diagnostic.
    BreaksPromise,
    Disagrees,
    /// The plain rendering does not compile, or panics: a fault of the grammar.
    Invalid,
}

fn seeds() -> Range<u64> {
    let Ok(text) = env::var("DAG_SEEDS") else {
        return 0..BATCH as u64;
    };
    text.split_once("..")
        .and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?))
        .expect("DAG_SEEDS must be a range, such as 0..100")
}

/// The verdict on one graph, and the evidence.
fn judge(graph: &Outcome, plain: &Outcome, promise: Promise) -> (Verdict, String) {
    if plain.error.is_some() || plain.runs.iter().any(|(_, run)| !run.starts_with("Ok")) {
        let evidence = plain.error.as_deref().unwrap_or("it panics");
        return (Verdict::Invalid, evidence.to_owned());
    }
    let (verdict, message) = match (&graph.error, &graph.warning) {
        (Some(error), _) if promise == Promise::MayRefuse => (Verdict::Refused, error),
        (None, Some(warning)) if promise >= Promise::MayWarn => (Verdict::Warns, warning),
        (Some(message), _) | (_, Some(message)) => (Verdict::BreaksPromise, message),
        (None, None) => return compare(graph, plain),
    };
    (verdict, message.clone())
}

fn compare(graph: &Outcome, plain: &Outcome) -> (Verdict, String) {
    let is_whole = !graph.runs.is_empty() && graph.runs.len().is_multiple_of(plain.runs.len());
    assert!(is_whole, "a graph has not made all its runs");
    let mut pairs = graph.runs.iter().zip(plain.runs.iter().cycle());
    match pairs.find(|((_, found), (_, expected))| found != expected) {
        None => (Verdict::Agrees, String::new()),
        Some(((executor, found), (_, expected))) => (
            Verdict::Disagrees,
            format!("{executor:>8}: {found}\n   plain: {expected}"),
        ),
    }
}

/// Builds the programs as one crate, and prints the evidence against any that fails.
fn verdicts(project: &Project, programs: &[(u64, Program)]) -> Vec<Verdict> {
    let modules = programs.iter().flat_map(|(seed, program)| {
        [
            (format!("plain_{seed}"), program.plain()),
            (format!("blocking_{seed}"), program.blocking()),
            (format!("async_{seed}"), program.overlapped()),
        ]
    });
    let outcomes = project.run(&Vec::from_iter(modules));
    let verdict = |(seed, program): &(u64, Program)| {
        let plain = &outcomes[&format!("plain_{seed}")];
        let graphs = ["async", "blocking"].map(|kind| {
            let name = format!("{kind}_{seed}");
            (judge(&outcomes[&name], plain, program.promise), name)
        });
        let ((verdict, evidence), name) = graphs.into_iter().max().unwrap();
        if verdict > Verdict::Warns {
            let file = project.file(&name);
            println!("{verdict:?}: {}\n{evidence}\n", file.display());
        }
        verdict
    };
    programs.iter().map(verdict).collect()
}

/// Adds later seeds until each rule stands in a program that must be compared, or that may draw
/// a diagnostic for that very rule.
fn cover_rules(programs: &mut Vec<(u64, Program)>) {
    let mut missing = BTreeSet::from_iter(rules::all());
    let mut covers = |program: &Program| {
        let rules = program.rules.iter();
        let judged =
            rules.filter(|rule| program.promise == Promise::Clean || rule.contains("$may_"));
        judged.filter(|rule| missing.remove(*rule)).count() > 0
    };
    programs.iter().for_each(|(_, program)| _ = covers(program));
    let later = (seeds().end..).take(50 * BATCH);
    let later = later.map(|seed| (seed, Program::new(seed)));
    programs.extend(later.filter(|(_, program)| covers(program)));
}

#[test]
#[ignore = "builds a crate of its own, which takes most of a minute"]
fn graphs_agree_with_plain_rust() {
    let project = Project::new();
    let mut programs = Vec::from_iter(seeds().map(|seed| (seed, Program::new(seed))));
    if programs.len() >= BATCH {
        cover_rules(&mut programs);
    }
    // An error makes its crate build again, so the likely ones are kept apart.
    let (doubtful, sure): (Vec<_>, Vec<_>) = programs
        .into_iter()
        .partition(|(_, program)| program.promise == Promise::MayRefuse);
    let mut counts = BTreeMap::<Verdict, usize>::new();
    let mut unseen = BTreeSet::from_iter(rules::all());
    for batch in sure.chunks(BATCH).chain(doubtful.chunks(BATCH)) {
        for ((_, program), verdict) in batch.iter().zip(verdicts(&project, batch)) {
            *counts.entry(verdict).or_default() += 1;
            unseen.retain(|rule| {
                let is_judged = verdict == Verdict::Agrees || rule.contains("$may_");
                !is_judged || !program.rules.contains(rule)
            });
        }
    }
    let total = sure.len() + doubtful.len();
    println!("{total} programs: {counts:?}");
    let worst = counts.keys().max().expect("the range of seeds is empty");
    assert!(*worst <= Verdict::Refused, "{counts:?}");
    if total >= BATCH {
        let agreed = counts.get(&Verdict::Agrees).unwrap_or(&0);
        assert!(agreed * 4 >= total * 3, "too many draw a diagnostic");
        assert!(unseen.is_empty(), "in no compared program: {unseen:#?}");
    }
}
