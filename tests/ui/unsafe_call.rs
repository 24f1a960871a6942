use dag_runtime::dag;

unsafe fn raw(_: &mut u8) {}

dag! {
    graph Unchecked {
        node without: u8 = raw(&mut out);
        node with: u8 = unsafe { raw(&mut out) };
        output without, with;
    }
}

fn main() {}
