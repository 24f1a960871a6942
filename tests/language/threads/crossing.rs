//! A type needs `Send` or `Sync` only where its value crosses threads. tests/ui has the errors.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{self, ThreadId};

use dag_runtime::dag;

#[test]
fn what_stays_on_one_thread_needs_neither() {
    dag! {
        #[dag(run_on(threads), const_new = false, error = Rc<str>)]
        graph G {
            input x: Rc<u32>;
            state kept: Rc<u32> = Rc::new(1);
            #[stream(0)] node here: Rc<u32> = Rc::new(x.checked_sub(*kept).ok_or("small")?);
            #[stream(0)] node plain: u32 = *here;
            #[stream(1)] node there: Rc<u32> = Rc::new(plain * 2);
            #[stream(1)] node sum: u32 = *there + 1;
            output here, sum;
        }
    }
    let mut graph = G::threaded();
    let result = graph.run(&Rc::new(4)).unwrap();
    assert_eq!((*result.here, result.sum), (3, 7));
    assert_eq!(&*graph.run(&Rc::new(0)).unwrap_err().into_inner(), "small");
}

#[test]
fn what_threads_take_turns_with_needs_only_one_of_them() {
    static LOCK: Mutex<u32> = Mutex::new(5);
    dag! {
        #[dag(run_on(threads))]
        graph G {
            state count: Cell<u32> = Cell::new(0);
            #[stream(0)] node guard: MutexGuard<'static, u32> = LOCK.lock().unwrap();
            #[stream(0)] node lent: Cell<u32> = Cell::new(10);
            #[stream(1)] node made: Cell<u32> = { count.set(count.get() + 1); Cell::new(*guard) };
            #[stream(2)] node first: u32 = made.replace(lent.get());
            #[stream(0)] node second: u32 = first + made.get() + count.get();
            output second;
        }
    }
    let mut graph = G::threaded();
    assert_eq!([graph.run().second, graph.run().second], [16, 17]);
}

#[test]
fn a_workers_own_value_drops_there_after_every_node() {
    struct Guard(Rc<ThreadId>, Arc<AtomicBool>);
    impl Drop for Guard {
        fn drop(&mut self) {
            assert_eq!(*self.0, thread::current().id());
            self.1.store(true, Ordering::Relaxed);
        }
    }
    dag! {
        #[dag(run_on(threads))]
        graph G {
            input dropped: Arc<AtomicBool>;
            #[stream(1)] node _guard: Guard = Guard(Rc::new(thread::current().id()), dropped.clone());
            #[stream(2)] #[after(_guard)] node was_early: bool = {
                thread::sleep(std::time::Duration::from_millis(10));
                dropped.load(Ordering::Relaxed)
            };
            output was_early;
        }
    }
    let dropped = Arc::default();
    assert!(!G::threaded().run(&dropped).was_early);
    assert!(dropped.load(Ordering::Relaxed));
}
