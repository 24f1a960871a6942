//! Every way to nest: the deepest that is taken fits the stack, and far deeper is refused.

use crate::capped::{SMALL_STACK, assert_refused, assert_taken, capped, outcome};

/// Each shape, and a depth that must be taken.
const SHAPES: &[(&str, usize)] = &[
    // Bodies.
    (
        "«node n$i: u8 = if x {» node z: u8 = x; «x } else { x };»",
        63,
    ),
    (
        "«#[zeroed] node n$i: u8 = while x {» node z: u8 = x; «f(&mut out) };»",
        62,
    ),
    (
        "«node n$i: u8 = match x { V(v$i) => {» node z: u8 = v0; «x } };»",
        41,
    ),
    (
        "node n: u8 = «if x == $i { node a$i: u8 = x; a$i } else » { 0 };",
        256,
    ),
    // Expressions.
    ("node n: u8 = «if x == $i && x < x { 1 } else » { 0 };", 256),
    ("node n: u8 = «if x < $i { 1 } else » { 0 };", 256),
    (
        "node n: u8 = «if x << 1 < x { node a$i: u8 = x; a$i } else » { 0 };",
        256,
    ),
    ("node n: u8 = «f(»x«)»;", 126),
    ("node n: u8 = «f(#[cfg(a)] »x«)»;", 120),
    ("node n: u8 = «{»x«}»;", 126),
    ("node n: u8 = «S { a: »x«}»;", 126),
    ("node n: u8 = «'a: loop {»«}»;", 60),
    ("node n: u8 = «vec![»x«]»;", 120),
    ("node n: u8 = «- »x;", 126),
    ("node n: u8 = «#[a] - »x;", 126),
    ("node n: u8 = «|| »x;", 126),
    ("node n: u8 = «async move |a, b| »x;", 126),
    ("node n: u8 = «x |||a, b| »x;", 126),
    ("node n: u8 = «x < |a| |a| |a| x > x && »x;", 30),
    ("node n: u8 = «|a| -> u8 {»x«}»;", 31),
    ("node n: u8 = «break 'a |a, b| »x;", 60),
    ("node n: u8 = «return »x;", 126),
    ("node n: u8 = «match » x « {}»;", 120),
    ("node n: u8 = «for S {} in » x « {}»;", 120),
    ("node n: u8 = «S {} = »x;", 300),
    ("node n: u8 = «a <<= »x;", 300),
    ("node n: u8 = «a >>= »x;", 300),
    ("node n: u8 = if «let a = »x {};", 150),
    ("node n: u8 = { «mod m {»«}» };", 120),
    ("node n: u8 = «{ fn f() »{}«}»;", 60),
    ("node n: u8 = { let «a @ »b = x; };", 1000),
    // Chains, and chains on chains.
    ("node n: u8 = x« + x»;", 1020),
    ("node n: u8 = x« + *x * -1.0»;", 250),
    ("node n: u8 = x« && x < x»;", 500),
    ("node n: u8 = f(#[cfg(a)] x«.f()»);", 500),
    ("node n: u8 = x«.f()»;", 510),
    ("node n: u8 = x«[0]»;", 1020),
    ("node n: u8 = x« as u8»;", 1020),
    ("node n: u8 = ((((x« + x»)« + x»)« + x»)« + x»)« + x»;", 200),
    ("node n: u8 = { use «a::»b; };", 1000),
    ("dim d = 1; node n: [u8; d« + d»] = f(&mut out);", 1000),
    (
        "const C: usize = 1« + K»; node n: [u8; C] = f(&mut out);",
        1000,
    ),
    // Types.
    ("node n: «[»u8«; 1]» = f(&mut out);", 126),
    ("node n: «V<»u8«>» = f(&mut out);", 63),
    ("node n: «V<{ 1 }, »u8«>» = f();", 60),
    ("node n: «V<fn() -> u8, »u8«>» = f();", 30),
    ("node n: «&&&&V<»u8«>» = f();", 20),
    ("node n: «&'a »u8 = f();", 126),
    ("node n: «fn() -> »u8 = f();", 60),
    ("node n: «<»u8« as T>::A» = f();", 63),
    // Groups, attributes and ops.
    ("group g = «(»x«)»;", 126),
    ("group g = x« >> f()»;", 500),
    ("#[«cfg_attr(a, »zeroed«)»] node n: u8 = f(&mut out);", 120),
    ("#[cfg(«not(»a«)»)] node n: u8 = x;", 120),
    ("#[doc = «(»1«)»] graph G {} graph V = G without();", 120),
    ("fn op(cuda) { «(»«)» }", 126),
    ("fn op(cuda, a: «&»u8) {}", 126),
];

/// rustc and rust-analyzer give a macro 8 MB, of which this leaves them 2.
#[test]
fn the_deepest_that_is_taken_fits_in_6_mb() {
    capped(6 << 20, || {
        for &(shape, least) in SHAPES {
            assert_taken(shape, least);
            // Refusals are quick, so the limit is found from above.
            let is_taken = |&depth: &usize| outcome(shape, depth).is_empty();
            let deeper = (least + 1..=2 * least)
                .rev()
                .step_by(least / 8)
                .find(is_taken);
            assert!(deeper < Some(2 * least), "its limit is far above {least}");
        }
    });
}

#[test]
fn a_quarter_of_that_depth_fits_in_2_mb() {
    capped(SMALL_STACK, || {
        for (shape, least) in SHAPES {
            assert_taken(shape, least / 4);
        }
    });
}

#[test]
fn five_thousand_deep_is_refused() {
    capped(SMALL_STACK, || {
        for (shape, _) in SHAPES {
            assert_refused(shape, 5000, "for `dag!`, which allows");
        }
    });
}

#[test]
fn any_number_may_stand_side_by_side() {
    capped(SMALL_STACK, || {
        for shape in [
            "node n: u8 = { «let a = x + *x;» x };",
            "node n: u8 = { «if x {} else {} » x };",
            "node n: u8 = f([«x || x, |a, b| a, x << 1, x << x, x <= 1, V::<u8, u8>::new(),»]);",
            "node n: u8 = match x { «$i | $j => {} » };",
            "«#[doc = \"\"]» node n: u8 = x;",
        ] {
            assert_taken(shape, 1100);
        }
    });
}
