use dag_runtime::dag;
use dag_runtime::ops::fill;

dag! {
    #[dag(run_on(cpu, cuda))]
    graph G {
        node ones: [u8; 4] = out.fill(1);
        node next: [u8; 4] = fill(ones[0] + 1, &mut out);
        node picked: [u8; 4] = match next { [0, ..] => ones, _ => next };
        output picked;
    }
}

fn main() {}
