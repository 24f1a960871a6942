#![deny(warnings)]

use std::cell::Cell;

use dag_runtime::ops::fill;
use dag_runtime::{cuda, dag};

pub struct Seeds(Cell<u32>);

impl Seeds {
    fn next(&self) -> u32 {
        self.0.replace(self.0.get() + 1)
    }
}

cuda::op! {
    fn is_odd(cuda, _k: u32) -> bool { let _ = result; cuda.require(false, "it never runs") }
}

dag! {
    #[dag(run_on(cuda))]
    graph Noise {
        input seeds: Seeds;
        node _noise: [u32; 1] = fill(seeds.next(), &mut out);
    }

    #[dag(run_on(cuda))]
    graph Outer {
        input seeds: Seeds;
        node inner = graph Noise(&seeds);
    }

    #[dag(run_on(cuda))]
    graph Constant {
        node _one: [u32; 1] = fill(1, &mut out);
    }

    #[dag(run_on(cuda))]
    pub graph G {
        input seeds: Seeds;
        input k: u32;
        node again: bool = is_odd(k);
        node _once: [u32; 1] = fill(seeds.next(), &mut out);
        node passes = while again {
            node _each: [u32; 1] = fill(seeds.next(), &mut out);
            node _pure: [u32; 1] = fill(k.pow(2) + const { u32::pow(2, 2) }, &mut out);
            #[allow(deprecated)] node _allowed: [u32; 1] = fill(u32::pow(k, 2), &mut out);
            node child = graph Outer(&seeds);
            node quiet = graph Constant();
        };
        node on_device = if again { node _chosen: [u32; 1] = fill(seeds.next(), &mut out); };
        node on_host = if k > 0 { node _chosen: [u32; 1] = fill(seeds.next(), &mut out); };
    }
}

fn main() {}
