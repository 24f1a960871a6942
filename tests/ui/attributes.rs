use dag_runtime::dag;

const OUTSIDE: usize = 2;

dag! {
    #[dag(streams = 2)]
    graph Misused {
        input x: u8 = 1;
        #[zeroed]
        node unfilled: u8 = 1;
        node untyped = out = 1;
        #[align(3)]
        #[stream(2)]
        #[cost(OUTSIDE)]
        node odd: u8 = out = 1;
        #[in_place(odd)]
        node ports: { a: u8 } = out.a = 1;
        node parsed: u8 = "1".parse()?;
    }
}

fn main() {}
