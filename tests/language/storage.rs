//! The four places that an arena can be.

use std::sync::Mutex;

use dag_runtime::{Arena, Borrowed, Boxed, Detached, dag};

dag! {
    #[dag(bounds_checks = false)]
    graph Sum {
        input x: u32;
        state total: u32 = 1;
        node wide: [u32; 4] = { total += x; out.fill(total) };
        output wide;
    }

    graph Bytes {
        node bytes: [u8; 100] = out.fill(0xff);
        output bytes;
    }
}

#[test]
fn new_is_const_and_holds_only_the_arena_and_state() {
    static SUM: Mutex<Sum> = Mutex::new(Sum::new());
    assert_eq!(SUM.lock().unwrap().run(&2).wide, &[3; 4]);
    assert_eq!(size_of::<Sum>(), 20);
    assert_eq!(size_of::<Sum<Detached>>(), 4);
    assert_eq!(size_of::<Sum<Borrowed>>(), 2 * size_of::<usize>());
}

#[test]
fn new_in_uses_the_callers_arena() {
    let mut arena = Arena::<{ Sum::PLAN.arena_bytes() }>::new();
    let start = (&raw const arena).addr();
    assert_eq!(Sum::new_in(&mut arena).run(&1).wide.as_ptr().addr(), start);
}

#[test]
fn detached_graphs_take_turns_with_one_arena() {
    let mut arena = Arena::<128>::new();
    let mut sum = Sum::detached();
    let mut bytes = Bytes::detached();
    assert_eq!(sum.run_in(&mut arena, &1).wide, &[2; 4]);
    assert_eq!(bytes.run_in(&mut arena).bytes, &[0xff; 100]);
    assert_eq!(sum.run_in(&mut arena, &1).wide, &[3; 4]);
}

#[test]
fn a_boxed_arena_never_passes_through_the_stack() {
    dag! {
        graph Large {
            #[zeroed]
            node a: [u8; 16 << 20] = out[7] = 1;
            #[in_place(a)]
            node b: [u8; 16 << 20] = out[8] = a[7] + 1;
            node sum: u8 = b[7] + b[8];
            output sum;
        }
    }
    let small_stack = std::thread::Builder::new().stack_size(64 << 10);
    let run = || {
        let mut graph: Large<Boxed> = Large::boxed();
        graph.run().sum
    };
    assert_eq!(small_stack.spawn(run).unwrap().join().unwrap(), 3);
}
