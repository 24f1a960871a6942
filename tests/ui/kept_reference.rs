use dag_runtime::dag;

use std::cell::Cell;

dag! {
    graph Keeper {
        input slot: Cell<&[u8]>;
        state kept: &[u8] = &[];
        node bytes: [u8; 4] = out.fill(1);
        node returned: &[u8] = &bytes[..];
        node stored = kept = &bytes[..];
        node leaked = slot.set(&bytes[..]);
        node own: u8 = drop(Box::leak(Box::new(&mut out)) as &'static mut &'static mut u8);
        output returned, own;
    }
}

fn main() {}
