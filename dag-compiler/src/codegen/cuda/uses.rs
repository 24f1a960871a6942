//! What the device's code asks about each argument and state, worked out once.

use std::collections::{HashMap, HashSet};

use crate::codegen::{Context, Entry};
use crate::model::{Argument, Source, Start};

#[derive(Default)]
pub struct Uses {
    /// Each argument's place among those of `pump`.
    pub slots: HashMap<Source, usize>,
    /// What a node passes to an op by reference, or is copied on the device.
    pub on_device: HashSet<Source>,
    /// What a host expression names.
    pub on_host: HashSet<Source>,
    /// For each state, its place among the graph's own, or else among its children.
    pub ranks: Vec<usize>,
}

impl Uses {
    pub fn new(cx: &Context) -> Self {
        let graph = cx.graph;
        let mut uses = Self {
            slots: cx.arguments(Entry::Pump).zip(0..).collect(),
            on_device: graph.delays.iter().map(|delay| delay.source).collect(),
            ..Self::default()
        };
        for node in &graph.nodes {
            if let Start::As(source, _) = node.start {
                uses.on_device.insert(source);
            }
            let arguments = node.call.iter().flat_map(|call| call.arguments());
            for argument in arguments.flat_map(Argument::flattened) {
                let body = match argument {
                    Argument::Place { source, range, .. } => {
                        uses.on_device.insert(*source);
                        range.as_ref()
                    }
                    Argument::Scalar(source, _) => {
                        uses.on_host.insert(*source);
                        None
                    }
                    Argument::Host(body) => Some(body),
                    Argument::List(..) => None,
                };
                let params = body.into_iter().flat_map(|body| &body.params);
                uses.on_host.extend(params.map(|param| param.source));
            }
        }
        let mut counts = [0; 2];
        for state in &graph.states {
            let count = &mut counts[usize::from(state.child.is_some())];
            uses.ranks.push(*count);
            *count += 1;
        }
        uses
    }
}
