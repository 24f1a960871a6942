#![deny(unused_variables)]

use dag_runtime::dag;

dag! {
    graph Wasteful {
        input ignored: u8;
        state idle: u8 = 0;
        node spare: u8 = 1;
        node pair: { low: u8, high: u8 } = out.low = 1;
        node _meant: u8 = 2;
        #[allow(unused_variables)]
        node allowed: u8 = 3;
        node effect = ();
        output pair.low;
    }
}

fn main() {}
