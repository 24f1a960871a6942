use dag_runtime::dag;
use dag_runtime::ops::{copy, fill};

dag! {
    #[dag(run_on(cuda))]
    graph G {
        state mode: u8 = 0;
        state kept: [u8; 2] = [0; 2];
        node aliased = copy(&kept, &mut kept);
        node partial: [u8; 2] = match mode { 0 => fill(1, &mut out), 1 => kept };
        output partial;
    }
}

fn main() {}
