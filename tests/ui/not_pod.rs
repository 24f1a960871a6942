use dag_runtime::dag;

dag! {
    graph Flags {
        node flags: [bool; 4] = out.fill(true);
        #[external]
        node text: String = out.clear();
        output flags;
    }
}

fn main() {}
