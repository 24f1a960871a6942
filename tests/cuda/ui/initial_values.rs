use dag_runtime::dag;
use dag_runtime::ops::{copy, fill};

dag! {
    #[dag(run_on(cuda))]
    graph G {
        state seed: [u32; 2];
        state start: [u32; 2] = seed;
        node clear = fill(0, &mut seed);
        node first: [u32; 2] = copy(&start, &mut out);
        output first;
    }
}

fn main() {}
