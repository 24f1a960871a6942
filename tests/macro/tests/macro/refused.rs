//! What would be ignored or misread if it were taken. `tests/ui` shows where such errors point.

use crate::capped::{assert_refused, assert_taken};

fn assert_each_refused(cases: &[(&str, &str)]) {
    for (shape, words) in cases {
        assert_refused(shape, 0, words);
    }
}

#[test]
fn what_rust_refuses_is_refused() {
    assert_each_refused(&[
        (
            "node n: u8 = match x { 0 => 1 _ => { node m: u8 = x; m } };",
            "expected `,` before the next arm",
        ),
        ("pub(anyone) const N: u8 = 1;", "expected `const`"),
        ("#[cfg_attr(a)] node n = x;", "expected `,` and attributes"),
        (
            "#[cfg_attr(a, cfg(b c))] node n = x;",
            "expected `,` or `)`",
        ),
        ("@maybe(a) graph G {}", "expected a graph"),
    ]);
}

#[test]
fn an_attribute_with_no_meaning_is_refused() {
    assert_each_refused(&[
        (
            "#[unsafe(no_mangle)] node n = x;",
            "the only `unsafe` attribute",
        ),
        (
            "#[tags(t)] state c: graph C = C();",
            "a child graph cannot be selected",
        ),
        (
            "node n = if x { node m: { #[tags(t)] p: u8 } = f(&mut out.p); };",
            "takes no tags",
        ),
        ("group g = x >> #[in_place] #[in_place] f();", "given twice"),
        ("#[allow(unused)] dim n = 1;", "put it on the graph"),
        (
            "node n: { #[deny(unused)] p: u8 } = f(&mut out.p);",
            "put it on its node",
        ),
        ("group g = x >> #[in_place] f() as move u8;", "remove one"),
        (
            "group g = x >> #[state(out: u8 = 0)] f(out);",
            "a node's own buffer",
        ),
        (
            "fn op(cuda, #[host(yes)] a: &u8) {}",
            "takes only `#[host]`",
        ),
    ]);
}

#[test]
fn a_node_with_two_names_gets_one_error() {
    assert_refused(
        "node (a, b): (u8, u8) = f(x); output a, b;",
        0,
        "give it ports",
    );
}

#[test]
fn a_child_graph_is_no_delay() {
    assert_refused("delay d: graph C = C(), then x;", 0, "not a delay");
}

#[test]
fn a_misspelt_selection_gets_a_suggestion() {
    assert_each_refused(&[
        ("group g = selct(x);", "did you mean `select`?"),
        ("group g = select(tags(t));", "did you mean `tag`?"),
    ]);
}

#[test]
fn no_parameter_of_an_op_hides_another_name() {
    assert_each_refused(&[
        (
            "fn op(cuda, a: &u8, a: &u8) {}",
            "two parameters are named `a`",
        ),
        (
            "fn op(cuda, cuda: &u8) {}",
            "two parameters are named `cuda`",
        ),
        ("fn op(cuda, result: &u8) -> u8 {}", "its own `result`"),
        (
            "fn op(cuda, found: &u8) -> Option<u8> {}",
            "its own `found`",
        ),
        (
            "fn op(cuda, failure: &u8) -> Result<(), E> {}",
            "its own `failure`",
        ),
    ]);
    assert_taken("fn op(cuda, result: &u8, _: u8, _: &u8) {}", 0);
}

/// In whole numbers these would give 2, where Rust gives 3.
#[test]
fn a_float_is_no_number_to_plan_with() {
    assert_each_refused(&[
        (
            "#[cost((3 as f32 / 2 as f32 * 2 as f32) as u8)] node n = x;",
            "must know this number",
        ),
        (
            "#[cost((3f32 / 2f32 * 2f32) as u8)] node n = x;",
            "must know this number",
        ),
    ]);
}
