//! A short run of the fuzzer's property, the same every time. `cargo xtask fuzz` goes on from here.

use dag_macro_tests::property::{Macro, holds};
use dag_macro_tests::{input, seeds};

/// What the fuzzer has found.
const FINDINGS: &[&str] = &[
    "graph G { node n: [u8; 1 as [u8; 1 << 62]] = f(&mut out); }",
    "graph a__dot__ { input x: u8; output x; }",
    "graph G { input x: u8; group g = x; output g as a__dot__; }",
    "graph G { node n = a.self() + try() +; }",
];

#[test]
fn findings_stay_fixed() {
    for text in FINDINGS {
        eprintln!("{text}");
        holds(Macro::Dag, &text.parse().unwrap());
    }
}

#[test]
fn the_seeds_call_both_macros() {
    let seeds = seeds::all();
    let ops = seeds
        .iter()
        .filter(|(which, _)| *which == Macro::Op)
        .count();
    assert!(ops > 10 && seeds.len() - ops > 100);
}

#[test]
fn random_input_gives_an_error_or_rust() {
    const CASES: u64 = 300;
    let is_taken = |&seed: &u64| {
        let mut bytes = [0; 256];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        let (which, source) = input::structured(&bytes);
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| holds(which, &source)))
            .unwrap_or_else(|_| panic!("seed {seed} fails: {source}"))
    };
    // Input that never got past the parser would test little. Over a sixth does; but the cases are
    // made from the tests' own graphs, so each edit of those draws a new sample.
    let taken = (0..CASES).filter(is_taken).count() as u64;
    assert!(taken > CASES / 10, "only {taken} had no error");
}
