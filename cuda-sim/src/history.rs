//! Finds conflicts between operations, by happens-before and whatever order they ran in.

use std::ops::Range;

use crate::clock::{Epoch, VectorClock};
use crate::queue::Operation;

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Write,
    StrongRead,
    StrongWrite,
}

impl Access {
    pub const ALL: [Self; 4] = [Self::Read, Self::Write, Self::StrongRead, Self::StrongWrite];

    pub fn new(writes: bool, strong: bool) -> Self {
        Self::ALL[usize::from(writes) + 2 * usize::from(strong)]
    }

    pub fn writes(self) -> bool {
        matches!(self, Self::Write | Self::StrongWrite)
    }

    fn conflicts(self, other: Self) -> bool {
        let strong = |access| matches!(access, Self::StrongRead | Self::StrongWrite);
        (self.writes() || other.writes()) && !(strong(self) && strong(other))
    }

    fn verb(self) -> &'static str {
        if self.writes() { "writes" } else { "reads" }
    }
}

/// The bytes of one allocation that an operation touched, in each way.
#[derive(Clone, Default, PartialEq)]
pub struct Footprint([Vec<Range<usize>>; 4]);

impl Footprint {
    /// The ranges must rise.
    pub fn of(access: Access, ranges: impl IntoIterator<Item = Range<usize>>) -> Self {
        let mut footprint = Self::default();
        ranges
            .into_iter()
            .for_each(|range| footprint.add(access, range));
        footprint
    }

    pub fn add(&mut self, access: Access, range: Range<usize>) {
        let ranges = &mut self.0[access as usize];
        match ranges.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ => ranges.push(range),
        }
    }

    pub fn conflict(&self, other: &Self) -> Option<(Access, Access, Range<usize>)> {
        let pairs = Access::ALL
            .into_iter()
            .flat_map(|ours| Access::ALL.map(|theirs| (ours, theirs)));
        pairs
            .filter(|(ours, theirs)| ours.conflicts(*theirs))
            .find_map(|(ours, theirs)| {
                Some((
                    ours,
                    theirs,
                    overlap(&self.0[ours as usize], &other.0[theirs as usize])?,
                ))
            })
    }
}

fn overlap(ours: &[Range<usize>], theirs: &[Range<usize>]) -> Option<Range<usize>> {
    ours.iter().find_map(|our| {
        let their = theirs.get(theirs.partition_point(|their| their.end <= our.start))?;
        Some(our.start.max(their.start)..our.end.min(their.end)).filter(|common| !common.is_empty())
    })
}

struct Entry {
    epoch: Epoch,
    label: String,
    footprint: Footprint,
}

/// The past accesses to one allocation that a later operation might not be ordered with.
#[derive(Default)]
pub struct History(Vec<Entry>);

impl History {
    /// Describes a conflict, if there is one. Every operation still to run is after `settled`.
    pub fn record(
        &mut self,
        operation: &Operation,
        footprint: Footprint,
        settled: &VectorClock,
    ) -> Option<String> {
        let precedes = |entry: &Entry| operation.after.holds(entry.epoch);
        let mut rivals = self
            .0
            .iter()
            .filter(|entry| !precedes(entry) && entry.epoch != operation.epoch);
        let conflict = rivals.find_map(|entry| {
            let (ours, theirs, bytes) = footprint.conflict(&entry.footprint)?;
            let ours = ours.verb();
            let theirs = theirs.verb();
            Some(format!(
                "nothing orders {}, which {theirs}, and {}, which {ours}, on bytes {bytes:?}",
                entry.label, operation.label
            ))
        });
        // An access that repeats an earlier one replaces it, which keeps long runs linear.
        self.0.retain(|entry| {
            !(settled.holds(entry.epoch) || precedes(entry) && entry.footprint == footprint)
        });
        self.0.push(Entry {
            epoch: operation.epoch,
            label: operation.label.clone(),
            footprint,
        });
        conflict
    }

    /// An operation that touched the allocation and is not in `clock`.
    pub fn beyond(&self, clock: &VectorClock) -> Option<&str> {
        self.0
            .iter()
            .rfind(|entry| !clock.holds(entry.epoch))
            .map(|entry| &*entry.label)
    }
}
