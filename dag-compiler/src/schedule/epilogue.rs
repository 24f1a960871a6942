//! Orders the delays' commits so that each reads its source before that is overwritten.

use std::collections::{HashMap, HashSet, VecDeque};
use std::mem;

use crate::ir::{Commit, Delayed};
use crate::model::{Graph, Source};

pub fn commits(graph: &Graph) -> Vec<Commit> {
    let outputs = HashSet::<_>::from_iter(graph.outputs.iter().map(|output| output.source));
    let states = graph.delays.iter().map(|delay| delay.state);
    let saved = states.filter(|&state| outputs.contains(&Source::State(state)));
    let mut commits = Vec::from_iter(saved.map(Commit::Save));

    let mut times_kept = HashMap::<_, usize>::new();
    for source in graph.kept() {
        *times_kept.entry(source).or_default() += 1;
    }
    let delayed = |delay: usize| Delayed {
        state: graph.delays[delay].state,
        span: graph.delays[delay].span,
    };
    let feeder = |delay: usize| graph.delay_of(graph.delays[delay].source);
    let all = 0..graph.delays.len();
    let mut readers = vec![0_usize; all.len()];
    for fed_by in all.clone().filter_map(feeder) {
        readers[fed_by] += 1;
    }
    let mut free = VecDeque::from_iter(all.clone().filter(|&delay| readers[delay] == 0));
    while let Some(delay) = free.pop_front() {
        let from = graph.delays[delay].source;
        commits.push(Commit::Delay {
            delay: delayed(delay),
            from,
            guards: graph.guards_of(from),
            moves: graph.is_returned(from) && times_kept[&from] == 1,
        });
        if let Some(next) = feeder(delay) {
            readers[next] -= 1;
            free.extend((readers[next] == 0).then_some(next));
        }
    }
    // Those that still have a reader feed each other in rings. A ring of one changes nothing.
    for first in all {
        let members = std::iter::successors(Some(first), |&delay| feeder(delay));
        let members = members.take_while(|&delay| mem::take(&mut readers[delay]) > 0);
        let ring = Vec::from_iter(members.map(delayed));
        commits.extend((ring.len() > 1).then_some(Commit::Rotate(ring)));
    }
    commits
}
