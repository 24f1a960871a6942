//! Each mistake in an item gives one error, and leaves no import unused.

use std::cmp::{max, min};
use std::convert::identity;
use std::fmt::Write;

use dag_runtime::dag;

dag! {
    graph Declared {
        const N = 4;
        dim n: usize = 4;
        pub input x u8,
        input type: [u8; N];
        state mut count: u8 = 0;
        delay last: u8 = 0 then y;
        delay first: u8 = 0, than y;
        fn one() -> u8 { 1 }
        node ports: { a: u8 b: u8, c } = (out.a, out.b) = (x, r#type[n]);
        node y: Vec<u8 = vec![ports.a, ports.c, count, last, first, one()];
        node text: String = { let mut text = String::new(); text.write_str(1 +) };
        node larger: u8 max(x, 1);
        node whole: [u8; 1] = std::mem::swap(&mut outt, &mut [1]);
        #[filtr]
        #[cost = 3]
        #[dag(zeroed)]
        node maybe: u8 = x.checked_sub(1);
        output whole, maybe, text;
    }

    graph Uncertain {
        #[tag(column)]
        #[external]
        input x: u8, w: u8;
        let y = min(x, w);
        #[max_arena = 4]
        #[deprecated]
        node z: u8 = if y > { node a: u8 = 1; a } else { let k = 1; node b: u8 = k; b };
        group all = select(tag(colum)) >> identity();
        output z + 1, all;
    }
}

fn main() {
    let mut declared = Declared::boxed(1).unwrap();
    let result = declared.run(&1, &[0; 4]).unwrap();
    let _: (&[u8; 1], Option<u8>, String) = (result.whole, result.maybe, result.text);
    let _ = Uncertain::new().run(&1, &2).x;
}
