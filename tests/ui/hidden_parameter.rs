//! The layout must not size a buffer by another `N` than the one that its nodes see.

const N: usize = 1;

macro_rules! block {
    () => { [u8; N] };
}

dag_runtime::dag! {
    graph G<const N: usize> {
        node wide: block!() = out.fill(1);
        output wide;
    }
}

fn main() {}
