use dag_runtime::dag;

dag! {
    #[dag(run_on(cpu, cuda))]
    graph G {}
}

fn main() {}
