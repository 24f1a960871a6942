//! Graphs from the grammar and from the tests, with changes to their tokens.
#![no_main]

use std::fmt;

use dag_macro_tests::{input, property};
use libfuzzer_sys::arbitrary::{Arbitrary, Result, Unstructured};

/// cargo-fuzz prints a finding with `Debug`, and the bytes would tell a reader nothing.
struct Choices<'a>(&'a [u8]);

impl<'a> Arbitrary<'a> for Choices<'a> {
    fn arbitrary(bytes: &mut Unstructured<'a>) -> Result<Self> {
        bytes.bytes(bytes.len()).map(Self)
    }
}

impl fmt::Debug for Choices<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (which, source) = input::structured(self.0);
        write!(f, "{which:?}: {source}")
    }
}

libfuzzer_sys::fuzz_target!(|choices: Choices| {
    let (which, source) = input::structured(choices.0);
    property::holds(which, &source);
});
