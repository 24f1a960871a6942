//! What the simulator has seen.

use std::fmt::{self, Display};
use std::ops::Deref;

/// A kind of fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Two accesses conflict, and nothing orders them.
    Race,
    /// A kernel read memory that nothing had written.
    Unwritten,
    /// An access lay outside its allocation or variable.
    Overrun,
    /// An address was not a multiple of the size accessed.
    Misaligned,
    /// Memory or a handle was used after its release.
    UseAfterFree,
    /// Memory was freed with no order after the work that uses it.
    FreeInFlight,
    /// Memory or a handle was released twice.
    DoubleRelease,
    /// Memory or a handle was never released.
    Leak,
    /// The threads of a kernel wait for something that cannot happen.
    Deadlock,
    /// Another call that no correct program makes.
    Misuse,
}

/// One fault.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Its kind.
    pub kind: Kind,
    /// What happened, and where.
    pub message: String,
}

impl Report {
    pub(crate) fn parse(line: String) -> Self {
        use Kind::*;
        let kinds = [
            Race,
            Unwritten,
            Overrun,
            Misaligned,
            UseAfterFree,
            FreeInFlight,
            DoubleRelease,
            Leak,
            Deadlock,
        ];
        let (name, message) = line.split_once(": ").unwrap_or(("", &line));
        let kind = kinds
            .into_iter()
            .find(|kind| format!("{kind:?}") == name)
            .unwrap_or(Misuse);
        Self {
            kind,
            message: message.into(),
        }
    }
}

impl Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:?}: {}", self.kind, self.message)
    }
}

/// Driver calls in order, by their exported names, such as `cuMemAlloc_v2`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Calls(pub(crate) Vec<String>);

impl Calls {
    /// How many names start with `prefix`. `cuMemAlloc` counts `cuMemAllocAsync` too.
    pub fn count(&self, prefix: &str) -> usize {
        self.iter().filter(|name| name.starts_with(prefix)).count()
    }

    /// The names that start with none of `prefixes`.
    pub fn without(&self, prefixes: &[&str]) -> Vec<&str> {
        self.iter()
            .map(String::as_str)
            .filter(|name| !prefixes.iter().any(|prefix| name.starts_with(prefix)))
            .collect()
    }
}

impl Deref for Calls {
    type Target = [String];

    fn deref(&self) -> &[String] {
        &self.0
    }
}
