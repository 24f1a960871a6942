//! What the simulator has seen.

use std::fmt::{self, Display};
use std::ops::Deref;

use crate::Kind;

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
        let (name, message) = line.split_once(": ").unwrap_or(("", &line));
        Self {
            kind: name.parse().unwrap_or(Kind::Misuse),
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
