use dag_runtime::ops::fill;
use dag_runtime::{cuda, dag};

dag! {
    #[dag(run_on(cuda))]
    graph G {
        #[external]
        node y: [u8; 4] = fill(1, &mut out);
    }
}

fn main() -> Result<(), cuda::Error> {
    let context = cuda::context(0)?;
    let (mut graph, mut y) = (G::cuda(&context)?, vec![0; 4]);
    let pending = graph.launch(&context.default_stream(), &mut y)?;
    drop(y);
    pending.wait()
}
