use dag_runtime::dag;

dag! {
    graph Ramp {
        node ramp: [u8; 4] = out.fill(1);
        output ramp;
    }
}

fn main() {
    let mut graph = Ramp::new();
    let first = graph.run();
    graph.run();
    println!("{:?}", first.ramp);

    let mut arena = dag_runtime::Arena::<4>::new();
    let (mut one, mut other) = (Ramp::detached(), Ramp::detached());
    let first = one.run_in(&mut arena);
    other.run_in(&mut arena);
    println!("{:?}", first.ramp);
}
