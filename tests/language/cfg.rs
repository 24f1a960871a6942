//! `#[cfg]` on a graph's items. `test` holds here, and `doc` does not.

use dag_runtime::dag;

dag! {
    graph G {
        #[cfg(test)] input x: u8;
        #[cfg(doc)] input absent: Missing;
        #[cfg(doc)] state gone: Missing;
        #[cfg(doc)] const N: usize = 1;
        #[cfg(not(doc))] const N: usize = 4;

        #[cfg(doc)]
        node big: [u8; 1000] = missing(&absent, &mut out);
        #[cfg(all(test, doc))]
        node twin: [u8; N] = out.fill(0);
        #[cfg(any(test, doc))]
        #[cfg_attr(test, zeroed, after(big))]
        #[cfg_attr(doc, align(4096))]
        node twin: [u8; N] = out[0] = x;

        output twin;
        #[cfg(doc)] output big;
    }

    #[cfg(doc)]
    graph G {}
}

#[test]
fn disabled_items_are_gone_and_take_no_memory() {
    assert_eq!(G::new().run(&7).twin, &[7, 0, 0, 0]);
    assert!(!G::PLAN.contains("big"));
    assert_eq!((G::PLAN.arena_bytes(), G::PLAN.arena_align()), (4, 1));
    assert_eq!(G::PLAN.node("twin").unwrap().in_degree(), 0);
}

#[test]
fn an_expression_names_the_enabled_constant() {
    const OUTER: u8 = 10;
    dag! {
        graph G {
            #[cfg(doc)] const INNER: u8 = 1;
            #[cfg(not(doc))] const INNER: u8 = 2;
            #[cfg(doc)] const OUTER: u8 = 20;
            node sum: u8 = INNER + OUTER;
            output sum;
        }
    }
    assert_eq!(G::new().run().sum, 12);
}
