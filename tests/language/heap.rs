//! A graph on the heap keeps its state off the stack.

use std::cell::Cell;
use std::panic::catch_unwind;
use std::rc::Rc;

use dag_runtime::dag;

const LARGE: usize = 4 << 20;

/// Runs `test` where one state of these graphs does not fit.
fn on_a_small_stack(test: fn()) {
    let thread = std::thread::Builder::new().stack_size(256 << 10);
    thread.spawn(test).unwrap().join().unwrap();
}

#[derive(Clone)]
struct Table {
    name: String,
    cells: [u8; LARGE],
}

impl Table {
    const fn new(cell: u8) -> Self {
        Self {
            name: String::new(),
            cells: [cell; LARGE],
        }
    }
}

dag! {
    #[derive(Clone)]
    graph Echo {
        input x: u8;
        delay previous: [u8; LARGE] = [1; LARGE], then block;
        node block: [u8; LARGE] = out.fill(x);
        node heard: u8 = previous[LARGE - 1];
        output heard;
    }

    #[derive(Clone)]
    #[dag(error = (), run_on(threads))]
    graph Large {
        input x: u8;
        state seed: u8;
        state rows: [[u8; LARGE / 4]; 5] = [[seed; LARGE / 4]; 5];
        state table: Table = Table::new(seed + 1);
        delay older: Table = Table::new(0), then table;
        delay left: [u8; LARGE] = [8; LARGE], then right;
        delay right: [u8; LARGE] = [9; LARGE], then left;
        node echo: { heard: move u8 } = graph Echo(&x);
        #[after(echo)]
        node seen: [u8; 5] = {
            x.checked_sub(1).ok_or(())?;
            rows[4][LARGE / 4 - 1] += 1;
            table.cells[0] += 1;
            table.name.push('.');
            [rows[4][LARGE / 4 - 1], table.cells[0], older.cells[0], left[7], echo.heard]
        };
        output seen;
    }
}

macro_rules! runs_and_resets {
    ($graph:ident) => {
        assert_eq!($graph.run(&5).unwrap().seen, [3, 4, 0, 8, 1]);
        $graph.run(&0).unwrap_err();
        assert_eq!($graph.run(&6).unwrap().seen, [4, 5, 4, 9, 5]);
        $graph.reset();
    };
}

#[test]
fn a_boxed_graph_is_built_run_cloned_and_reset() {
    on_a_small_stack(|| {
        let mut graph = Large::boxed(2);
        runs_and_resets!(graph);
        let mut copy = graph.clone();
        runs_and_resets!(copy);
        assert_eq!(graph.release(), 2);
    });
}

#[test]
fn so_is_a_threaded_one() {
    on_a_small_stack(|| {
        let mut graph = Large::threaded(2);
        runs_and_resets!(graph);
        runs_and_resets!(graph);
    });
}

#[test]
#[allow(clippy::zero_repeat_side_effects)]
fn a_repeated_element_may_be_generic_constant_or_absent() {
    dag! {
        graph G<const N: usize> {
            state counts: [[u16; 3]; N] = [[7; 3]; N];
            state lists: [Vec<u8>; 3] = [const { Vec::new() }; 3];
            state one: [String; 1] = [String::new(); 1];
            state none: [String; 0] = [const { String::new() }; 0];
            node seen: (u16, usize, usize) = {
                lists[2].push(0);
                one[0].push('x');
                (counts.iter().flatten().sum(), lists.concat().len(), one[0].len() + none.len())
            };
            output seen;
        }
    }
    assert_eq!(G::<0>::boxed().run().seen, (0, 1, 1));
    assert_eq!(G::<1>::boxed().run().seen, (21, 1, 1));
    let mut graph = G::<5>::boxed();
    graph.run();
    graph.reset();
    assert_eq!(graph.run().seen, (105, 1, 1));
}

#[test]
fn a_large_initial_value_is_made_on_the_callers_thread_and_may_panic() {
    thread_local!(static CELL: Cell<u8> = const { Cell::new(0) });
    dag! {
        #[dag(const_new = false)]
        graph G {
            state token: Rc<()>;
            state before: Rc<()> = token.clone();
            state table: Table = Table::new(CELL.get().checked_sub(1).expect("as the test asks"));
            node cell: u8 = table.cells[0];
            output cell, before;
        }
    }
    let token = Rc::new(());
    assert!(catch_unwind(|| G::boxed(token.clone())).is_err());
    assert_eq!(Rc::strong_count(&token), 1);
    CELL.set(8);
    assert_eq!(G::boxed(token).run().cell, 7);
}
