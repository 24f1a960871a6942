use dag_runtime::dag;

dag! {
    graph Loop {
        node a: f32 = c + 1.0;
        node b: f32 = a * 2.0;
        #[after(b)]
        node c: f32 = 3.0;
        node own: f32 = own + 1.0;
        output c;
    }

    graph ThroughState {
        state count: u32 = 0;
        node first = count += second;
        node second: u32 = count;
    }
}

// The types still exist, so these draw no second error.
fn main() {
    let _: f32 = Loop::new().run().c;
    let _ = dag_runtime::Arena::<{ ThroughState::PLAN.arena_bytes() }>::new();
}
