//! The errors and warnings that users see. `TRYBUILD=overwrite` renews the `.stderr` files.

#[test]
fn diagnostics() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("ui/*.rs");
    // With a passing case trybuild builds, not just checks, which an arena's size check needs.
    cases.pass("ui/pass/*.rs");
}
