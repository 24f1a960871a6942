//! Moving nodes into a child changes no result on a device either.

use dag_runtime::dag;
use dag_runtime::ops::copy;

use crate::each_setting;
use crate::ops::*;

type Row = [i32; 2];

dag! {
    #[dag(run_on(cpu, cuda))]
    graph History {
        input x: Row;
        delay total: Row = [0; 2], then next;
        delay left: i32 = 1, then right;
        delay right: i32 = 10, then left;
        node scaled: Row = scale(&x, left, &mut out);
        node next: Row = add(&total, &scaled, &mut out);
        output next;
    }

    #[dag(run_on(cpu, cuda))]
    graph Middle {
        input x: Row;
        node inner: { next: Row } = graph History(&x);
        output inner.next;
    }

    #[dag(run_on(cpu, cuda), error = Negative)]
    graph Checked {
        input x: Row;
        node once: { next: Row } = graph Middle(&x);
        #[zeroed]
        #[max_iterations(3)]
        node thrice: Row = while first_below(&thrice, i32::MAX) {
            node pass: { next: Row } = graph Middle(&x);
            pass.next
        };
        #[after(once, thrice)]
        node _checked: i32 = checked_sum(&x)?;
        output once.next, thrice;
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_childs_delays_wait_for_the_outermost_graphs_success() {
    let inputs = [[-1, 0], [1, 2], [-5, 0], [-7, 0], [3, 4], [5, 6]];
    let mut cpu = Checked::new();
    let expected = inputs.map(|x| cpu.run(&x).ok().map(|it| (*it.next, *it.thrice)));
    assert_eq!(expected[4], Some(([31, 42], [75, 108])));
    each_setting(|context, options| {
        let mut gpu = Checked::cuda_with(context, options).unwrap();
        for _ in 0..2 {
            let found = inputs.map(|x| gpu.run(&x).ok().map(|it| (*it.next, *it.thrice)));
            assert_eq!(found, expected, "{options:?}");
            gpu.reset().unwrap();
        }
    });
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn reset_restores_a_childs_arguments_at_any_depth() {
    dag! {
        #[dag(run_on(cuda))]
        graph Count {
            state total: Row;
            node step = add_to(&[1, 1], &mut total);
            node next: Row = copy(&total, &mut out);
            output next;
        }

        #[dag(run_on(cuda))]
        graph Doubled {
            state start: i32;
            state own: graph Count = Count([start, start * 2]);
            node count: { next: Row } = graph own();
            output count.next;
        }

        #[dag(run_on(cuda))]
        graph Outer {
            state start: i32;
            state offset: Row = [start; 2];
            state inner: graph Doubled = Doubled(start + 1);
            node count: { next: Row } = graph inner();
            node moved = add_to(&[100, 100], &mut offset);
            node both: Row = add(&count.next, &offset, &mut out);
            output both;
        }
    }
    each_setting(|context, options| {
        let mut graph = Outer::cuda_with(context, options, 4).unwrap();
        for _ in 0..2 {
            assert_eq!(graph.run().unwrap().both, &[110, 115]);
            assert_eq!(graph.run().unwrap().both, &[211, 216]);
            graph.reset().unwrap();
        }
    });
}
