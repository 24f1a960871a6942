//! Mistakes of every stage, ours and rustc's, come in one build.

use dag_runtime::dag;

dag! {
    #[dag(streems = 2)]
    graph Many {
        input samples: [u8; 4];
        node half: u8 = samples.;
        node a: u8 = b;
        node b: u8 = a;
        node ports: { low: u8 } = out.low = sampels[0];
        node both: u8 = ports.lwo + nowhere;
        node text: u8 = "one";
        node moved: String = { let text = String::new(); drop(text); text };
        output half, text;
    }
}

fn main() {
    let _: u16 = Many::new().run(&[0; 4]).half;
}
