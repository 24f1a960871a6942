//! Small graphs, whose streams are written as the macro writes them.

use std::panic::resume_unwind;

use loom::cell::UnsafeCell;

use crate::pool::Pool;
use crate::slot::Slot;
use crate::worker::Worker;

/// Tries every interleaving of `model` with up to this many preemptions, or `LOOM_MAX_PREEMPTIONS`.
/// Those of the pool's start and end would multiply them, so they have a test of their own.
fn check(preemptions: usize, workers: &'static [usize], model: fn(&mut Pool)) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.expect_explicit_explore = true;
    builder.check(move || {
        let mut pool = Pool::new("G", workers, 3);
        loom::explore();
        model(&mut pool);
        loom::stop_exploring();
    });
}

#[derive(Default)]
struct Buffer(UnsafeCell<u32>);

impl Buffer {
    fn get(&self) -> u32 {
        // SAFETY: loom fails the model before a racing access is made.
        self.0.with(|value| unsafe { *value })
    }

    fn set(&self, new: u32) {
        // SAFETY: as in `get`.
        self.0.with_mut(|value| unsafe { *value = new });
    }
}

fn run<const STREAMS: usize>(
    pool: &mut Pool,
    code: impl Fn(&mut Worker<'_, STREAMS>) -> Result<(), u8> + Copy,
) -> Result<(), u8> {
    // SAFETY: each model starts `STREAMS` threads, and they share only buffers, which loom checks.
    unsafe { pool.run(code) }
}

#[test]
fn the_threads_start_and_end() {
    loom::model(|| drop(Pool::new("G", &[1], 0)));
}

#[test]
fn runs_do_not_overlap() {
    check(2, &[1], |pool| {
        let buffer = Buffer::default();
        for round in 1..=2 {
            buffer.set(round);
            let result = run::<2>(pool, |worker| {
                if worker.stream() == 1 {
                    buffer.set(buffer.get() * 10);
                }
                Ok(())
            });
            assert_eq!((result, buffer.get()), (Ok(()), round * 10));
        }
    });
}

#[test]
fn values_cross_both_ways() {
    check(2, &[1], |pool| {
        let [a, b] = <[Buffer; 2]>::default();
        let result = run::<2>(pool, |worker| {
            if worker.stream() == 0 {
                worker.wait(1, 0);
                b.set(a.get() + 1);
                worker.post(0);
            } else {
                a.set(1);
                worker.post(0);
                worker.wait(0, 0);
                a.set(b.get() * 10);
            }
            Ok(())
        });
        assert_eq!((result, a.get()), (Ok(()), 20));
    });
}

#[test]
fn two_sleepers_wait_for_different_nodes_of_one_stream() {
    check(1, &[1, 2], |pool| {
        let [a, b, c] = <[Buffer; 3]>::default();
        let result = run::<3>(pool, |worker| {
            match worker.stream() {
                0 => {
                    worker.wait(1, 0);
                    c.set(a.get() + 1);
                    worker.post(0);
                }
                1 => {
                    a.set(1);
                    worker.post(0);
                    // Only the end of the stream tells of this last node.
                    worker.wait(0, 0);
                    b.set(c.get() + 1);
                }
                _ => {
                    worker.wait(1, 1);
                    a.set(b.get() + 1);
                }
            }
            Ok(())
        });
        assert_eq!((result, a.get()), (Ok(()), 4));
    });
}

#[test]
fn the_failure_of_lowest_rank_wins_and_the_next_run_is_clean() {
    check(2, &[1], |pool| {
        let [ran, skipped] = <[Buffer; 2]>::default();
        let result = run::<2>(pool, |worker| {
            if worker.stream() == 0 {
                if worker.begin(0, 3) {
                    return Err(3);
                }
                worker.wait(1, 1);
                if worker.begin(1, 2) {
                    skipped.set(1);
                }
            } else {
                if worker.begin(0, 4) {
                    resume_unwind(Box::new(()));
                }
                if worker.begin(1, 1) {
                    return Err(1);
                }
                worker.post(1);
                if worker.begin(2, 0) {
                    ran.set(ran.get() + 1);
                }
            }
            Ok(())
        });
        assert_eq!((result, ran.get(), skipped.get()), (Err(1), 1, 0));
        loom::stop_exploring();
        let result = run::<2>(pool, |worker| worker.begin(0, 4).then_some(()).ok_or(9));
        assert_eq!(result, Ok(()));
        loom::explore();
    });
}

#[test]
fn a_workers_own_value_drops_after_the_other_streams_nodes() {
    struct Guard<'a>(&'a Buffer);
    impl Drop for Guard<'_> {
        fn drop(&mut self) {
            self.0.set(self.0.get() * 10);
        }
    }
    check(2, &[1], |pool| {
        let buffer = Buffer::default();
        let result = run::<2>(pool, |worker| {
            match worker.stream() {
                0 => {
                    buffer.set(1);
                    worker.allow_release::<Guard>();
                }
                _ => {
                    let mut slot = Slot::empty();
                    // SAFETY: a slot may be assigned to at any time.
                    unsafe { *Slot::place(&raw mut slot) = Some(Guard(&buffer)) };
                    worker.release(&mut slot);
                }
            }
            Ok(())
        });
        assert_eq!((result, buffer.get()), (Ok(()), 10));
    });
}
