//! The programs that are built twice: with their ops `called`, and with them `inlined`.

/// Declares `main` for a graph or its baseline, with the ops of that module of `dag_examples`.
#[macro_export]
macro_rules! program {
    (tiny, $ops:ident) => {
        $crate::program!(@graph dag_examples::tiny::$ops::Tiny);
    };
    (flow, $ops:ident) => {
        $crate::program!(@graph dag_examples::flow::$ops::Flow);
    };
    (tiny_by_hand, $ops:ident) => {
        #[$crate::entry]
        fn main() -> ! {
            use dag_examples::tiny::{Buffers, seed, $ops::by_hand};
            let buffers = $crate::arena!(Buffers);
            $crate::measure(move |block, out| *out = *by_hand(&seed(block), buffers))
        }
    };
    (flow_by_hand, $ops:ident) => {
        #[$crate::entry]
        fn main() -> ! {
            use dag_examples::flow::{Buffers, $ops::by_hand};
            use dag_examples::tiny::seed;
            let buffers = $crate::arena!(Buffers);
            let mut previous = [0; 4];
            $crate::measure(move |block, out| *out = *by_hand(&seed(block), &mut previous, buffers))
        }
    };
    (@graph $graph:path) => {
        #[$crate::entry]
        fn main() -> ! {
            use dag_examples::tiny::seed;
            use $graph as Graph;
            let arena = $crate::arena!(dag_runtime::Arena<{ Graph::PLAN.arena_bytes() }>);
            let mut graph = Graph::new_in(arena);
            $crate::measure(move |block, out| *out = *graph.run(&seed(block)).hash)
        }
    };
}
