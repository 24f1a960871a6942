use dag_runtime::dag;

dag! {
    #[dag(run_on(steps))]
    graph Link {
        input first: [u8; 4];
        node rx: [u8; 4] = out = first;
        #[in_place(first)]
        node reversed: [u8; 4] = out.reverse();
        output rx, reversed;
    }
}

fn main() {
    let mut link = Link::stepped(Box::leak(Box::new(dag_runtime::Arena::<8>::new())));
    let _ = link.take(Link::nodes().reversed);
}
