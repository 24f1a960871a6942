//! Each mistake in the options gives one error, and none follows in `main`.

use dag_runtime::dag;

dag! {
    #[dag(max_arean = 4, stream = 2, coloring = no, eror = u8, run_on(thread, cpu))]
    graph Misspelt { node y: u8 = Ok::<_, u8>(1)?; output y; }

    #[dag(max_arena: 4, streams = 0, max_in_degree = 1 profile, profile)]
    graph Malformed { node y: u8 = 1; output y; }

    #[dag(error = , cost = 3)]
    graph NoError { node y: u8 = 1; output y; }

    #[dag(threads)]
    #[dag(run_on = steps, run_on(gpu))]
    graph Executors { node y: u8 = 1; output y; }

    #[dga(error = u8)]
    #[run_on(threads)]
    #[zeroed]
    graph Outside { node y: u8 = 1; output y; }

    #[dag(run_on(threads))]
    async graph Blocking { node y: u8 = 1; output y; }

    #[cfg(feature = fast)]
    #[cfg(nto(test))]
    graph Predicates { node y: u8 = 1; output y; }
}

fn main() {
    let _: u8 = Misspelt::threaded().run().unwrap().y;
    let _: u8 = Malformed::new().run().y;
    let _: u8 = NoError::new().run().unwrap().y;
    let _: u8 = Executors::threaded().run().y;
    let _: u8 = Outside::threaded().run().unwrap().y;
    let _: u8 = Blocking::threaded().run().y;
    let _: u8 = Predicates::new().run().y;
}
