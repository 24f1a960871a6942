dag_runtime::dag! {
    graph Child {}

    graph G {
        #[shared] state table: [u8; 2] = [0; 2];
        #[shared] #[ordered] state _both: u8 = 0;
        #[ordered(a)] state _with_list: u8 = 0;
        #[shared] state _child: graph Child = Child();
        #[shared] input _x: u8;
        node write = table[0] = 1;
    }

    graph Cycle {
        state table: Vec<u8> = Vec::new();
        node second: usize = table.len() + first;
        node first: usize = table.len();
        output second;
    }
}

fn main() {}
