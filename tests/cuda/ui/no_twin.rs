use dag_runtime::dag;
use dag_runtime::ops::*;

fn halve(x: &[u8], out: &mut [u8]) {
    out[0] = x[0] / 2;
}

// It hides the imported function, but not that function's twin.
fn copy(_: &[u8], _: &mut [u8]) {}

dag! {
    #[dag(run_on(cpu, cuda))]
    graph G {
        input x: [u8; 1];
        node half: [u8; 1] = halve(&x, &mut out);
        node same: [u8; 1] = copy(&half, &mut out);
        output same;
    }
}

fn main() {}

dag! {
    graph OnHost { state one: u8 = 1; output one; }

    #[dag(run_on(cuda))]
    graph Parent { node child = graph OnHost(); }

    #[dag(run_on(cuda))]
    graph Associated { node text = String::new(); }
}
