//! The user's own attributes.

use dag_runtime::{Arena, dag};

dag! {
    #[derive(Clone)]
    graph Count {
        state count: u8 = 0;
        node next: u8 = { count += 1; count };
        output next;
    }

    #[derive(Clone, Debug, Default)]
    #[repr(align(256))]
    graph Pair {
        delay last: [u8; 1] = [0], then now;
        node child: { next: move u8 } = graph Count();
        #[inline(never)]
        node now: [u8; 1] = out = [child.next];
        output now, last;
    }
}

#[test]
fn a_derived_clone_copies_states_delays_and_children() {
    let mut first = Pair::default();
    first.run();
    let mut second = first.clone();
    first.run();
    let result = second.run();
    assert_eq!((result.now, result.last), (&[2], [1]));
    assert_eq!(Pair::boxed().clone().run().now, &[1]);
    let mut arena = Arena::<1>::new();
    assert_eq!(Pair::detached().clone().run_in(&mut arena).now, &[1]);
}

#[test]
fn other_attributes_reach_the_type() {
    assert_eq!(align_of::<Pair>(), 256);
    assert_eq!(format!("{:?}", Pair::new()), "Pair { .. }");
}

#[cfg(target_os = "linux")]
#[test]
fn a_nodes_code_lands_in_its_link_section() {
    dag! {
        graph Placed {
            #[unsafe(link_section = "dag_fast")]
            #[inline(never)]
            node seven: u8 = std::hint::black_box(7);
            output seven;
        }
    }
    // The linker defines these only if the section exists.
    unsafe extern "C" {
        static __start_dag_fast: u8;
        static __stop_dag_fast: u8;
    }
    assert_eq!(Placed::new().run().seven, 7);
    assert!(&raw const __start_dag_fast < &raw const __stop_dag_fast);
}
