use dag_runtime::dag;

dag! {
    #[dag(max_arean = 4)]
    graph Slips {
        inptu x: u8;
        input y;
        node a: u8 = 1 +;
        node b: u8 = a
        #[zerod]
        node c: u8 = out = b;
        #[cost(1)]
        output c;
    }
}

fn main() {
    let _: &u8 = Slips::new().run(&1, &2).c;
}
