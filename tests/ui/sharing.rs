#![deny(warnings)]
#![forbid(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::sync::{Arc, Mutex, atomic::AtomicU32, mpsc::Sender};

pub struct Driver(pub RefCell<u8>);
pub struct Counter(pub AtomicU32);

pub fn touch<T>(_: T) {}

dag_runtime::dag! {
    graph G<'a> {
        state driver: Driver;
        state cell: &'a Cell<u8>;
        state lock: Arc<Mutex<u8>>;
        state channel: Sender<u8>;
        state counter: Arc<Counter>;
        state table: std::collections::HashMap<u8, Mutex<u8>>;
        state in_turn: Driver;
        #[shared] state settled: Driver;
        node a = touch((&driver, cell, &lock, &channel, &counter, &table, &in_turn, &settled));
        node b = touch((&driver, cell, &lock, &channel, &counter, &table, &settled));
        #[after(a)] node between = ();
        #[after(between)] node c = touch(&in_turn);
    }
}

fn main() {
    touch(|graph: &mut G| graph.run());
}
