use dag_runtime::dag;

dag! {
    graph Twice {
        input x: u8;
        node x: u8 = 1;
        node pair: { low: u8, low: u8 } = out.low = 1;
        node out: u8 = 2;
        output x, pair.low as x;
    }
}

fn main() {}
