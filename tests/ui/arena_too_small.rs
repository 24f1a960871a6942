use dag_runtime::dag;

dag! {
    graph Dma {
        #[align(64)]
        node block: [u8; 100] = out.fill(1);
        output block;
    }
}

fn main() {
    let _ = Dma::new_in(&mut dag_runtime::Arena::<99, 64>::new());
    Dma::detached().run_in(&mut dag_runtime::Arena::<100>::new());
}
