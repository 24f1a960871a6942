//! Source text for both macros, starting from their calls in the tests.
#![no_main]

use std::{fs, path::Path};

use dag_macro_tests::property::{Macro, holds};
use dag_macro_tests::{input, seeds};

/// libFuzzer reads this folder once its `init` has run.
fn sow() {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus/text");
    fs::create_dir_all(&corpus).unwrap();
    for (index, (_, source)) in seeds::all().iter().enumerate() {
        fs::write(corpus.join(format!("seed-{index}")), source.to_string()).unwrap();
    }
}

libfuzzer_sys::fuzz_target!(init: sow(), |bytes: &[u8]| {
    if let Some(source) = input::text(bytes) {
        holds(Macro::Dag, &source);
        holds(Macro::Op, &source);
    }
});
