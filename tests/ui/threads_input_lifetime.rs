//! An input must be `Sync` at every lifetime that the caller may give it.

use std::cell::Cell;

struct Shared<'a>(&'a Cell<u8>);

// SAFETY: this program is not meant to build.
unsafe impl Sync for Shared<'static> {}

dag_runtime::dag! {
    #[dag(run_on(threads))]
    graph G {
        input shared: Shared;
        #[stream(0)]
        node _here = shared.0.set(1);
        #[stream(1)]
        node _there = shared.0.set(2);
    }
}

fn main() {}
