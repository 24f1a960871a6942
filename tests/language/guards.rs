//! A returned value lasts until every node that names it is done, in `#[after]` too.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::SeqCst;

use dag_runtime::{Arena, dag};
use dag_tests::clock::{after, block_on};

struct Guard(&'static AtomicU8);

fn take(count: &'static AtomicU8) -> Guard {
    count.fetch_add(1, SeqCst);
    Guard(count)
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.fetch_sub(1, SeqCst);
    }
}

type Counts = [AtomicU8; 3];

dag! {
    graph Take {
        input count: &'static AtomicU8;
        node guard: Guard = take(count);
        output guard;
    }
}

/// Each guard has its own count, which the node that follows it reads at the end of the chain.
macro_rules! guarded {
    ($name:ident, [$($options:tt)*], [$($async:tt)?], $wait:expr, $($from:ident $to:ident)*) => {
        dag! {
            #[allow(unused_variables)]
            #[dag(run_on($($options)*))]
            $($async)? graph $name {
                input counts: &'static Counts;
                node plain: Guard = take(&counts[0]);
                node for_a_body: Guard = take(&counts[1]);
                node child: { guard: move Guard } = graph Take(&&counts[2]);
                node read: usize = size_of_val(&plain) + size_of_val(&child.guard);
                #[after(read, for_a_body)]
                node first: () = ();
                $(#[after($from)] node $to: () = ();)*
                #[after(lv)]
                node late: () = $wait;
                #[after(plain, late)]
                #[stream(1)]
                node direct: u8 = counts[0].load(SeqCst);
                node second: u8 = if direct < 9 {
                    #[after(for_a_body)]
                    node inner: u8 = counts[1].load(SeqCst);
                    inner
                } else {
                    9
                };
                #[after(child, second)]
                node third: u8 = counts[2].load(SeqCst);
                node held: [u8; 3] = [direct, second, third];
                output held;
            }
        }
    };
}

macro_rules! on_every_executor {
    ($($links:ident)*) => {
        static COUNTS: Counts = [const { AtomicU8::new(0) }; 3];
        guarded!(G, [threads, steps], [], (), $($links)*);
        guarded!(Waiting, [cpu], [async], after(1, ()).await, $($links)*);
        let counts = &&COUNTS;
        let mut arena = Arena::<0>::new();
        assert_eq!(G::new().run(counts).held, [1; 3]);
        assert_eq!(G::threaded().run(counts).held, [1; 3]);
        assert_eq!(block_on(Waiting::new().run(counts)).held, [1; 3]);
        let mut steps = G::stepped(&mut arena);
        steps.start().unwrap();
        while let Some(node) = steps.ready().next() {
            steps.step(node, counts).unwrap();
        }
        assert_eq!(steps.finish(counts).unwrap().held, [1; 3]);
        assert!(COUNTS.iter().all(|count| count.load(SeqCst) == 0));
    };
}

#[test]
fn in_a_small_graph() {
    on_every_executor!(first lv);
}

#[test]
fn in_one_that_is_cut_into_parts() {
    crate::large::long_chain!(on_every_executor);
}
