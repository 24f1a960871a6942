//! Large graphs are taken, and those past a limit are refused before they cost much.

use std::collections::HashSet;

use crate::capped::{SMALL_STACK, assert_refused, assert_taken, capped, outcome};

const CHAIN: &str =
    "node n0: [u8; 4] = f(&mut out); «node n$j: [u8; 4] = f(&n$i, &mut out);» output n$n;";

#[test]
#[ignore = "takes a minute; run cargo xtask test"]
fn a_chain_of_100_000_nodes_needs_little_stack() {
    capped(SMALL_STACK, || assert_taken(CHAIN, 100_000));
}

/// A plain way to handle each of these takes time or memory by the square or the cube of its size.
#[test]
fn wide_shapes_are_taken() {
    capped(SMALL_STACK, || {
        for (shape, count) in [
            ("node n0: u8 = x; «node n$j: u8 = n$i; output n$j;»", 3000),
            (
                "delay d0: u8 = 0, then x; «delay d$j: u8 = 0, then d$i;»",
                3000,
            ),
            (
                "graph G0 { «input i$i: u8;» } «graph G$j = G$i without(i$i);»",
                100,
            ),
            ("«#[cfg(a$i)] node n$i: u8 = x;»", 100),
            ("dim d = 4; «node n$i: [u8; d + $i] = f(&mut out);»", 2000),
            ("«dim d$i = 4; node n$i: [u8; d$i] = f(&mut out);»", 256),
        ] {
            assert_taken(shape, count);
        }
    });
}

#[test]
fn each_of_many_unknown_ports_gets_a_short_error() {
    capped(SMALL_STACK, || {
        let shape = "node n: { «p$i: u8,» } = f(&mut out.p0); output «n.q$i,»;";
        let errors: std::collections::HashSet<_> = outcome(shape, 20_000).into_iter().collect();
        assert_eq!(errors.len(), 20_000);
        assert!(errors.iter().all(|error| error.len() < 200));
    });
}

#[test]
fn constants_may_form_a_chain_or_a_ring_of_any_length() {
    capped(SMALL_STACK, || {
        let chain = "«const C$i: u64 = C$j + 1;» #[align(C0)] node n: u8 = f(&mut out);";
        // Only the true value is a power of two.
        assert_taken(&format!("{chain} const C$n: u64 = 96;"), 4000);
        assert_refused(
            &format!("{chain} const C$n: u64 = C0;"),
            4000,
            "must know this number",
        );
    });
}

#[test]
fn too_many_items_are_refused() {
    capped(SMALL_STACK, || {
        for (shape, count, words) in [
            ("«input i;»", 300_000, "256000 statements"),
            ("«node n$i = 0;»", 128_001, "128000 nodes"),
            ("«input i$i: u8;»", 32_000, "32000 inputs"),
            ("«state s$i: u8;»", 32_001, "32000 states"),
            ("output «x as o$i,»;", 32_001, "32000 outputs"),
            ("«dim d$i = 1;»", 257, "256 dims"),
            ("«graph G$i {}»", 1025, "1024 graphs"),
            ("«#[cfg(a$i)] node n$i = 0;»", 5000, "100 distinct `cfg`"),
            (
                "#[dag(run_on(steps))] graph G { node n: { «p$i: u8,» } = f(&mut out.p0); }",
                60_001,
                "60000 nodes, or values",
            ),
        ] {
            assert_refused(shape, count, words);
        }
    });
}

#[test]
fn products_of_edges_are_refused() {
    capped(SMALL_STACK, || {
        let guards = "node n0: u8 = 0; «#[filter] node f$i: u8 = 0; node n$j: u8 = n$i + f$i;»";
        assert_refused(guards, 3000, "a nearest filter");
        let lineage = "«input i$i: u8;» node n: u8 = f(«i$i,»); output «n as o$i,»;";
        assert_refused(lineage, 2001, "an input that reaches it");
        let docs = "«#[doc = \"\"]» output «x as o$i,»;";
        assert_refused(docs, 2000, "tokens to be copied");
        // Each alone is within the limit.
        assert_refused(
            &format!("{docs} {}", docs.replace("o$i", "p$i")),
            700,
            "tokens to be copied",
        );
    });
}

#[test]
fn groups_and_variants_cannot_blow_up() {
    const TAGGED: &str = "«#[tags(t)] input i$i: u8;» group g = select(tag(t))";
    capped(SMALL_STACK, || {
        for (rest, count, words) in [
            ("«>> f()»;", 200, "the limit is 20000"),
            ("; «node n$i = f([..g]);»", 1000, "more than 100000 members"),
            (
                ">> f(); «#[after(g)] node n$i = 0;»",
                1000,
                "more than 100000 members",
            ),
            (">> f([«$i,»]);", 2000, "tokens to be copied"),
            (">> f() as («u8,»);", 2000, "tokens to be copied"),
            ("; «#[doc = \"\"]» output g;", 2000, "tokens to be copied"),
        ] {
            assert_refused(&format!("{TAGGED} {rest}"), count, words);
        }
        let minuses = format!("{TAGGED} {};", "- i0".repeat(1000));
        assert_refused(&minuses, 5000, "tokens to be copied");
        for (shape, count, words) in [
            (
                "«#[tags(t, u$i)] input i$i: u8; group g$i = select(tag(t, u$i));»",
                3000,
                "tokens to be copied",
            ),
            (
                "graph G0 {} «graph G$j = G$i without();»",
                1000,
                "256 variants",
            ),
            (
                "«graph G {}» «graph V$i = G without();»",
                250,
                "tokens to be copied",
            ),
        ] {
            assert_refused(shape, count, words);
        }
    });
}

/// Each hint scans every name.
#[test]
fn only_the_first_errors_in_selections_get_a_hint() {
    for pick in ["k$i", "tag(k$i)", "g.k$i"] {
        let inputs = "«#[tags(t, u$i)] input i$i: u8;» group g = select(tag(t));";
        let errors = outcome(&format!("{inputs} «group h$i = select({pick});»"), 200);
        let hinted = errors
            .iter()
            .filter(|error| !error.contains("check its spelling"));
        assert_eq!(hinted.collect::<HashSet<_>>().len(), 64);
    }
}
