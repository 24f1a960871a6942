use dag_runtime::dag;

dag! {
    #[dag(error = ())]
    graph Fallible { node one: u8 = 1; output one; }
    graph Plain { node one: u8 = 1; output one; }

    graph Parent {
        node unchecked = graph Fallible();
        node unknown: { two: u8 } = graph Plain();
        node mismatched: { one: u16 } = graph Plain();
        output unknown.two, mismatched.one;
    }
}

fn main() {}
