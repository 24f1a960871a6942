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

#[test]
fn disabled_code_in_a_node_names_nothing_and_hides_nothing() {
    struct Pair {
        kept: u8,
        #[cfg(doc)]
        gone: u8,
    }
    fn plus(x: &u8, more: u8, out: &mut u8) {
        *out = x + more;
    }
    dag! {
        graph Child { input x: u8; output x; }
        graph G {
            input x: u8;
            #[cfg(doc)] state log: Vec<u8> = Vec::new();
            #[cfg(test)] state trace: Vec<u8> = Vec::new();
            node other: u8 = 9;
            node ports: { a: u8, #[cfg(doc)] b: u8 } = {
                #[cfg(doc)] log.push(x);
                #[cfg(test)] trace.push(x);
                #[cfg_attr(test, cfg(doc))] { out.b = 1; }
                #[cfg(doc)] let x = 100;
                out.a = x;
            };
            node lists: Vec<u8> = {
                let Pair { kept, #[cfg(doc)] gone: x } = Pair { kept: 1, #[cfg(doc)] gone: other };
                let arm = match x { #[cfg(doc)] 7 => log[0], _ => 2 };
                let (three,) = (#[cfg(doc)] other, 3);
                [vec![kept, #[cfg(doc)] other, arm], [#[cfg(doc)] other, three, #[cfg(test)] x].into()].concat()
            };
            node chosen: u8 = if x > 0 {
                node inner: u8 = { #[cfg(test)] { x } #[cfg(doc)] { log[0] } };
                #[cfg(doc)] log.clear();
                inner
            } else {
                #[cfg(test)] x.pow(2)
            };
            node child: { x: u8 } = graph Child(#[cfg(doc)] &log, &x);
            group more = x >> plus(#[cfg(doc)] log[0], #[cfg(test)] 1);
            output trace, ports.a, lists, chosen, other, child.x as same, more;
        }
    }
    let mut graph = G::new();
    let result = graph.run(&7);
    assert_eq!(
        (&result.trace[..], result.lists),
        (&[7][..], vec![1, 2, 3, 7])
    );
    assert_eq!(
        [*result.a, result.chosen, *result.same, *result.x],
        [7, 7, 7, 8]
    );
    assert_eq!(G::PLAN.node("lists").unwrap().in_degree(), 0);
}

#[test]
fn a_parameter_may_be_disabled() {
    dag! {
        graph Plain<#[cfg(doc)] T> { input x: u8; output x; }
        graph One<#[cfg(doc)] T, #[cfg(test)] const N: usize> { node n: usize = N; output n; }
    }
    assert_eq!((Plain::new().run(&1).x, One::<2>::new().run().n), (&1, 2));
}
