use dag_runtime::dag;

dag! {
    graph Typo {
        input samples: [u8; 4];
        node first: u8 = sampels[0];
        output first;
    }
}

fn main() {}
