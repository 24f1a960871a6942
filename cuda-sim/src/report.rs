//! Faults of the program under test.

#[path = "../control/src/kind.rs"]
mod kind;

pub use kind::Kind;

/// Bounds the memory that a faulty loop can take.
const MAX_REPORTS: usize = 1000;

/// Lines of the form `Kind: what happened`.
#[derive(Default)]
pub struct Reports(Vec<String>);

impl Reports {
    pub fn add(&mut self, kind: Kind, what: impl std::fmt::Display) {
        let line = format!("{kind:?}: {what}");
        if self.0.len() < MAX_REPORTS && !self.0.contains(&line) {
            self.0.push(line);
        }
    }

    pub fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.0)
    }
}
