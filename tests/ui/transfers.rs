use dag_runtime::{Arena, dag};

dag! {
    #[dag(run_on(steps))]
    graph Link {
        node rx: [u8; 4] = out.fill(0);
        output rx;
    }
}

fn arena_is_freed() {
    let mut arena = Arena::<4>::new();
    let mut link = Link::stepped(&mut arena);
    std::mem::forget(link.take(Link::nodes().rx));
}

fn buffer_is_kept(arena: &'static mut Arena<4>) {
    let mut link = Link::stepped(arena);
    let mut transfer = link.take(Link::nodes().rx).unwrap();
    let out = transfer.buffers().out;
    link.complete(transfer, ()).unwrap();
    out[0] = 1;
}

fn main() {}
