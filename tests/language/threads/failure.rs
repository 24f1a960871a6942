//! Errors and panics reach the caller, and the graph runs again.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use dag_runtime::dag;

#[derive(Clone, Copy, Debug)]
enum Fate {
    Works,
    Fails,
    Panics,
}

/// Unwinds without the hook, which would print.
fn meet(fates: &[Fate; 5], node: usize, token: &Arc<()>) -> Result<Arc<()>, (usize, Arc<()>)> {
    match fates[node] {
        Fate::Works => Ok(token.clone()),
        Fate::Fails => Err((node, token.clone())),
        Fate::Panics => resume_unwind(Box::new((node, token.clone()))),
    }
}

dag! {
    #[dag(run_on(threads), error = (usize, Arc<()>))]
    graph Web {
        input fates: [Fate; 5];
        input token: Arc<()>;
        delay runs: u32 = 0, then more;
        #[stream(1)] node a: Arc<()> = meet(&fates, 0, &token)?;
        #[stream(0)] node b: Arc<()> = meet(&fates, 1, &a)?;
        #[stream(1)] node _own: Arc<()> = meet(&fates, 2, &b)?;
        #[stream(2)] node d: Arc<()> = meet(&fates, 3, &token)?;
        #[stream(1)] node e: Arc<()> = meet(&fates, 4, &d)?;
        #[stream(2)] node more: u32 = runs + 1;
        output e, runs;
    }
}

#[test]
fn every_mix_of_failures_ends_as_the_serial_run_does_and_drops_each_value_once() {
    let mut serial = Web::new();
    let mut threaded = Web::threaded();
    let token = Arc::new(());
    let outcome = |run: &mut dyn FnMut() -> String| {
        catch_unwind(AssertUnwindSafe(run))
            .unwrap_or_else(|panic| format!("{:?}", panic.downcast::<(usize, Arc<()>)>().unwrap()))
    };
    for mix in 0..3_usize.pow(5) {
        let fate = |node| [Fate::Works, Fate::Fails, Fate::Panics][mix / 3_usize.pow(node) % 3];
        for fates in [[0, 1, 2, 3, 4].map(fate), [Fate::Works; 5]] {
            assert_eq!(
                outcome(&mut || format!("{:?}", threaded.run(&fates, &token))),
                outcome(&mut || format!("{:?}", serial.run(&fates, &token))),
                "{fates:?}"
            );
            assert_eq!(Arc::strong_count(&token), 1);
        }
    }
}

#[test]
fn the_serial_runs_error_wins_though_it_comes_last() {
    dag! {
        #[dag(run_on(threads), error = u8)]
        graph G {
            input late: AtomicBool;
            #[stream(0)] node slow = {
                while !late.load(Ordering::Relaxed) { std::thread::yield_now() }
                std::thread::sleep(std::time::Duration::from_millis(10));
            };
            #[stream(0)] #[after(slow)] node first = Err::<(), _>(1)?;
            #[stream(1)] node second = { late.store(true, Ordering::Relaxed); Err::<(), _>(2)? };
        }
    }
    let expected = G::new().run(&AtomicBool::new(true)).unwrap_err();
    assert_eq!(expected.node(), "first");
    assert_eq!(G::threaded().run(&AtomicBool::new(false)), Err(expected));
}

#[test]
fn a_destructor_that_panics_on_a_worker_reaches_the_caller() {
    struct Bomb(bool);
    impl Drop for Bomb {
        fn drop(&mut self) {
            if self.0 {
                resume_unwind(Box::new("bomb"));
            }
        }
    }
    dag! {
        #[dag(run_on(threads))]
        graph G {
            input armed: bool;
            input token: Arc<()>;
            #[stream(1)] node _held: Arc<()> = token.clone();
            #[stream(1)] #[after(_held)] node _bomb: Bomb = Bomb(armed);
        }
    }
    let mut graph = G::threaded();
    let token = Arc::new(());
    let panic = catch_unwind(AssertUnwindSafe(|| graph.run(&true, &token))).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"bomb"));
    assert_eq!(Arc::strong_count(&token), 1);
    graph.run(&false, &token);
}
