use dag_runtime::dag;
use dag_runtime::ops::{callback, join};

dag! {
    #[dag(run_on(cuda))]
    graph G {
        input noisy: bool;
        node maybe = if noisy {
            node report = callback(|| println!("hello"));
            join()
        };
    }
}

fn main() {}
