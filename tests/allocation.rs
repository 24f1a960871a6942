//! Building, running and describing a graph allocate nothing.

use std::fmt::Write;
use std::hint::black_box;

use dag_runtime::{Arena, dag};
use dag_tests::clock::{after, block_on};
use dag_tests::{Counting, allocations};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

dag! {
    #[dag(error = u8)]
    graph Busy {
        input x: [u32; 64];
        state runs: u32 = 7;
        node halves: { low: [u32; 32], high: [u32; 32] } = {
            out.low.copy_from_slice(&x[..32]);
            out.high.copy_from_slice(&x[32..]);
        };
        #[in_place(halves.low)]
        node low: [u32; 32] = out.reverse();
        node count: u32 = { runs += 1; runs };
        node first: u32 = low[0].checked_sub(halves.high[0]).ok_or(3)? + count;
        output first, low;
    }

    graph Sized {
        dim n = 16;
        input x: [u32; n];
        node copy: [u32; n] = out.copy_from_slice(&x);
        output copy;
    }
}

#[test]
fn constructors_and_runs_do_not_allocate() {
    let failing = std::array::from_fn(|i| i as u32);
    let count = allocations(|| {
        let mut arena = Arena::<512>::new();
        let mut busy = black_box(Busy::new());
        assert_eq!(busy.run(&[1; 64]).unwrap().first, 8);
        assert_eq!(busy.run(&failing).unwrap_err().node(), "first");
        busy.reset();
        assert!(Busy::new_in(&mut arena).run(&[1; 64]).is_ok());
        assert!(Busy::detached().run_in(&mut arena, &[1; 64]).is_ok());
        assert!(
            Sized::new_in(&mut arena, 3)
                .unwrap()
                .run(&[1, 2, 3])
                .is_ok()
        );
    });
    assert_eq!(count, 0);
}

#[test]
fn control_flow_does_not_allocate() {
    dag! {
        #[dag(error = u8)]
        graph Flow {
            delay last: [u32; 64] = [0; 64], then grown;
            #[source] node step: u32 = 1;
            #[filter] node positive: u32 = (step > 0).then_some(step);
            #[in_place(last)]
            node grown: [u32; 64] = while grown[0] < last[0] + 4 {
                node size: u32 = match grown[0] % 3 { 0 => positive, _ => 2 };
                if size > 1 { out.fill(grown[0] + size) } else { out[0] += 1 }
            };
            node busy: { first: move u32 } = graph Busy(&grown)?;
            output busy.first;
        }
    }
    let count = allocations(|| {
        let mut flow = black_box(Flow::new());
        assert_eq!(flow.pump(&2).unwrap().first, Some(8));
        assert_eq!(flow.pump(&0).unwrap().first, None);
        assert_eq!(flow.run().unwrap().first, Some(9));
        flow.reset();
    });
    assert_eq!(count, 0);
}

#[test]
fn boxed_allocates_its_arena_and_nothing_else() {
    let count = allocations(|| assert!(black_box(Busy::boxed()).run(&[1; 64]).is_ok()));
    assert_eq!(count, 1);

    dag! {
        graph Aligned<const N: usize> {
            dim n = 4;
            state runs: u128 = 0;
            #[align(256)] #[zeroed]
            node data: [[u8; N]; n] = runs += out.len() as u128;
            output data, runs;
        }
    }
    let count = allocations(|| {
        let mut graph = black_box(Aligned::<3>::boxed(5).unwrap());
        let ran = graph.run().unwrap();
        assert_eq!((ran.data.as_ptr().addr() % 256, *ran.runs), (0, 5));
    });
    assert_eq!(count, 1);
}

#[test]
fn describing_a_plan_does_not_allocate() {
    let mut text = String::with_capacity(1 << 16);
    let plan = Busy::PLAN;
    let count = allocations(|| {
        write!(text, "{plan}{}{}", plan.dot(), plan.mermaid()).unwrap();
        write!(text, "{}", plan.memory_map()).unwrap();
        assert_eq!(plan.lineage("first").count(), 1);
    });
    assert_eq!(count, 0);
}

#[test]
fn no_thread_allocates_in_a_run() {
    dag! {
        #[dag(run_on(threads), error = u8)]
        graph G {
            input x: u8;
            #[stream(1)] node _less: u8 = x.checked_sub(1).ok_or(0)?;
            #[stream(1)] #[after(_less)] node count: usize = dag_tests::allocations_so_far();
            output count;
        }
    }
    let mut graph = G::threaded();
    let count = allocations(|| {
        let on_worker = graph.run(&1).unwrap().count;
        // Long enough for the worker to fall asleep.
        std::thread::sleep(std::time::Duration::from_millis(10));
        assert!(graph.run(&0).is_err());
        assert_eq!(graph.run(&1).unwrap().count, on_worker);
    });
    assert_eq!(count, 0);
}

dag! {
    #[dag(run_on(steps))]
    async graph Waiting {
        node a: [u32; 4] = out.fill(after(2, 1).await);
        node b: u32 = after(3, 2).await;
        node sum: u32 = a[0] + b;
        output sum;
    }
}

#[test]
fn async_runs_and_steps_do_not_allocate() {
    let arena = Box::leak(Box::new(Arena::<16>::new()));
    block_on(async {});
    let count = allocations(|| {
        assert_eq!(block_on(Waiting::new().run()).sum, 3);
        let mut graph = Waiting::stepped(arena);
        graph.start().unwrap();
        let transfer = graph.take(Waiting::nodes().b).unwrap();
        graph.complete(transfer, 5).unwrap();
        while let Some(node) = graph.ready().next() {
            block_on(graph.step(node)).unwrap();
        }
        assert_eq!(graph.finish().unwrap().sum, 6);
    });
    assert_eq!(count, 0);
}
