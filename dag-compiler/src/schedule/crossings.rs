//! Finds what crosses threads under this plan, so that nothing else need be `Send` or `Sync`.
//!
//! Buffers and external values are plain data, which any thread could make from the bytes.

use std::collections::HashMap;

use crate::ids::StreamId;
use crate::ir::{Crossings, Need, Program, Step, Task};
use crate::model::{Graph, Source};

/// The tasks that use each source, in an order that they can run in, and whether each writes it.
struct Users<'a>(HashMap<Source, Vec<(&'a Task, bool)>>);

pub fn find(graph: &Graph, program: &Program) -> Crossings {
    let mut users = Users(HashMap::new());
    let mut crossings = Crossings::default();
    for task in program.tasks.iter() {
        let node = &graph.nodes[task.step.node];
        for (source, _) in node.reads() {
            users
                .0
                .entry(source)
                .or_default()
                .push((task, node.writes(source)));
        }
        crossings.error |= task.stream != StreamId::CALLER && may_fail(&task.step);
    }
    // The caller may have other references to an input, and two inputs may be one value.
    let inputs = graph.inputs.ids().map(Source::Input);
    let inputs = inputs.filter(|&input| users.any_beyond(StreamId::CALLER, input));
    crossings
        .needs
        .extend(inputs.map(|input| (input, Need::Sync)));
    // The caller makes, resets and drops a state.
    for state in graph.states.ids().map(Source::State) {
        let mut writers = users.of(state).iter().filter(|(_, writes)| *writes);
        let moves = writers.any(|(task, _)| task.stream != StreamId::CALLER);
        crossings.needs.extend(users.needs(state, moves));
    }
    for (id, stream) in program.streams.enumerate() {
        let is_worker = id != StreamId::CALLER;
        let mut released = Vec::new();
        for &value in program.tasks_on(stream).flat_map(|task| &task.step.returns) {
            let is_kept = program.liveness.is_kept(value);
            match is_kept || users.any_beyond(id, value) {
                true => crossings.needs.extend(users.needs(value, is_worker)),
                false => released.push(value),
            }
            // `pump` lends a source to its readers, or, if it is kept, to its own stream to clone.
            let is_lent = if is_kept {
                is_worker
            } else {
                users.any_beyond(StreamId::CALLER, value)
            };
            crossings
                .pumped
                .extend((is_lent && graph.is_pumped(value)).then_some(value));
        }
        released.reverse();
        crossings.released.push(released);
    }
    crossings
}

impl Users<'_> {
    fn of(&self, source: Source) -> &[(&Task, bool)] {
        self.0.get(&source).map_or(&[], Vec::as_slice)
    }

    fn any_beyond(&self, stream: StreamId, source: Source) -> bool {
        self.of(source)
            .iter()
            .any(|(task, _)| task.stream != stream)
    }

    /// For a value that ends with the caller. It `moves` if another thread makes or changes it.
    fn needs(&self, source: Source, moves: bool) -> impl Iterator<Item = (Source, Need)> {
        let is_shared = self
            .of(source)
            .windows(2)
            .any(|pair| !pair[1].0.follows(pair[0].0));
        let is_lent = !is_shared && !moves && self.any_beyond(StreamId::CALLER, source);
        let needs = [
            (moves, Need::Send),
            (is_shared, Need::Sync),
            (is_lent, Need::SendOrSync),
        ];
        needs
            .into_iter()
            .filter_map(move |(holds, need)| holds.then_some((source, need)))
    }
}

fn may_fail(step: &Step) -> bool {
    let mut fails = false;
    step.walk(&mut |step| fails |= step.call().is_some_and(|call| call.may_fail()));
    fails
}
