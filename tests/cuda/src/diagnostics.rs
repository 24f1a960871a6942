//! The compile errors of `run_on(cuda)`. `TRYBUILD=overwrite` renews the `.stderr` files.

#[test]
fn diagnostics() {
    trybuild::TestCases::new().compile_fail("ui/*.rs");
}
