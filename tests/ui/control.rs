use dag_runtime::dag;

dag! {
    graph Misplaced {
        input x: Option<u8>;
        node no_start: u8 = while no_start < 3 { out += 1 };
        node no_else: u8 = if x.is_some() { node one: u8 = 1; one };
        node bound: u8 = match x.or(None) {
            Some(value) => { node copy: u8 = value; copy }
            None => { #[filter] node maybe: u8 = None; maybe }
        };
        #[zeroed]
        node condition: u8 = while out < 3 { out += 1 };
        node own: u8 = if x.is_some() { node again: u8 = own; again } else { 0 };
        #[max_iterations(3)]
        node no_loop: { part: move u8 } = out.part = 1;
        delay last: u8 = 0, then one;
        node write = last = 1;
    }
}

fn main() {}
