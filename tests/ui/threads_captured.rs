use std::rc::Rc;

trait Capture: Sized {
    fn read_on_another_thread<U>(self) {}
}

impl<T> Capture for T {}

dag_runtime::dag! {
    #[dag(run_on(threads))]
    graph G {
        state count: Rc<u8>;
        #[stream(1)] node read: usize = Rc::strong_count(&count);
        output read;
    }
}

fn main() {}
