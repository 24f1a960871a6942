use dag_runtime::dag;

dag! {
    #[dag(max_in_degree = 2)]
    graph Wide {
        input x: u8;
        node a: u8 = x;
        node b: u8 = x;
        node c: u8 = x;
        node fine: u8 = a + a + b + x;
        #[after(c)]
        node over: u8 = a + b;
        #[max_in_degree(3)]
        node raised: u8 = a + b + c;
        #[max_in_degree(0)]
        node lowered: u8 = a;
    }
}

fn main() {}
