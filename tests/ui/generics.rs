use dag_runtime::dag;

dag! {
    graph Doubled<const N: usize> {
        const TWICE: usize = 2 * N;
        input x: [f32; N];
        node both: [f32; N * 2] = out.fill(x[0] * TWICE as f32);
        output both;
    }

    #[dag(run_on(threads))]
    graph Unbounded<T, S: Iterator<Item = u8>> {
        state source: S;
        node any: [T; 4] = out.reverse();
        #[stream(1)]
        node next: Option<u8> = source.next();
        output any, next;
    }
}

fn main() {
    Doubled::new().run(&[0.0; 4]);
}
