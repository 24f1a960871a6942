//! Buffers whose sizes depend on parameters.

use bytemuck::{Pod, Zeroable};
use dag_runtime::{Arena, dag};

dag! {
    #[dag(bounds_checks = false, max_arena = 8 * N, run_on(threads))]
    graph Chain<const N: usize> {
        input x: [f32; N];
        node a: [f32; N] = out = x.map(|x| x + 1.0);
        node b: [f32; N] = out = a.map(|x| x * 2.0);
        node c: [f32; N] = out = b.map(|x| x - N as f32);
        output c;
    }

    #[dag(bounds_checks = false)]
    graph Mixed<T: Pod, const N: usize> {
        input x: T;
        node odd: [u8; 3] = out = [1, 2, 3];
        node all: [T; N] = out.fill(x);
        #[align(64)]
        node wide: [u16; N] = out.fill(7);
        node grid: [[u64; N]; 2] = out = [[u64::from(odd[2]); N]; 2];
        output odd, all, wide, grid;
    }
}

#[test]
fn a_length_may_be_a_parameter_in_every_storage() {
    let x = &[1.0, 2.0, 3.0];
    let expected = &[1.0, 3.0, 5.0];
    let mut arena = Arena::<{ Chain::<3>::PLAN.arena_bytes() }>::new();
    assert_eq!(Chain::new().run(x).c, expected);
    assert_eq!(Chain::<3>::boxed().run(x).c, expected);
    assert_eq!(Chain::<3>::threaded().run(x).c, expected);
    assert_eq!(Chain::<3>::new_in(&mut arena).run(x).c, expected);
    assert_eq!(Chain::<3>::detached().run_in(&mut arena, x).c, expected);
    assert!(Chain::new().run(&[]).c.is_empty());
}

#[test]
fn buffers_of_one_element_type_waste_nothing_inline() {
    assert_eq!(Chain::<1000>::PLAN.arena_bytes(), 8000);
    assert_eq!(size_of::<Chain<1000>>(), 8000);
    assert_eq!(size_of::<Chain<1>>(), 8);
}

#[test]
fn every_buffer_is_aligned_wherever_the_graph_is() {
    fn check<T: Pod + PartialEq, const N: usize>(x: T) {
        let mut inline = Box::new((0_u8, Mixed::<T, N>::new()));
        for result in [inline.1.run(&x), Mixed::<T, N>::boxed().run(&x)] {
            assert!(result.all == &[x; N] && result.all.as_ptr().is_aligned());
            assert_eq!(
                (result.wide, result.wide.as_ptr().addr() % 64),
                (&[7; N], 0)
            );
            assert_eq!((result.odd, result.grid), (&[1, 2, 3], &[[3; N]; 2]));
        }
    }
    check::<u8, 1>(9);
    check::<u128, 5>(9);
    check::<[u16; 3], 33>([4, 5, 6]);
}

#[test]
fn a_type_aligned_beyond_the_guess_works_with_its_attribute() {
    #[derive(Clone, Copy, Pod, Zeroable)]
    #[repr(C, align(128))]
    struct Line([u8; 128]);

    dag! {
        graph Lines<T: Pod> {
            node byte: [u8; 200] = out.fill(1);
            #[align(128)]
            node line: T = out = T::zeroed();
            output byte, line;
        }
    }
    let mut graph = Lines::<Line>::new();
    let result = graph.run();
    assert_eq!((result.byte[199], result.line.0[127]), (1, 0));
}

#[test]
fn children_and_loops_take_parameters() {
    dag! {
        graph Outer<const N: usize> {
            input x: [f32; N];
            node inner: { c: [f32; N] } = graph Chain<N>(&x);
            node fixed: { c: [f32; 1] } = graph Chain::<1>(&[x[0]]);
            #[in_place(inner.c)]
            #[max_iterations(N)]
            node counted: [f32; N] = while true { out[0] += fixed.c[0] };
            output counted;
        }

        graph Plain {
            node outer: { counted: [f32; 2] } = graph Outer<2>(&[1.0, 2.0]);
            output outer.counted;
        }
    }
    static PLAIN: std::sync::Mutex<Plain> = std::sync::Mutex::new(Plain::new());
    assert_eq!(Outer::new().run(&[1.0, 2.0]).counted, &[8.0, 4.0]);
    assert_eq!(PLAIN.lock().unwrap().run().counted, &[8.0, 4.0]);
    assert!(Plain::PLAN.contains("outer.inner.b"));
}

#[test]
fn a_dim_may_be_scaled_by_a_parameter() {
    dag! {
        #[derive(Clone)]
        #[dag(run_on(threads))]
        graph Repeat<T: Pod + Send + Sync, const TIMES: usize> {
            dim n = 16;
            input x: [T; n];
            node all: [T; n * TIMES] = out.chunks_mut(n).for_each(|part| part.copy_from_slice(&x));
            output all;
        }
    }
    let (boxed, expected) = (Repeat::<u16, 2>::boxed(2).unwrap(), [1, 2, 1, 2]);
    assert_eq!(boxed.clone().run(&[1, 2]).unwrap().all, expected);
    let mut threaded = Repeat::<u16, 2>::threaded(2).unwrap();
    assert_eq!(threaded.run(&[1, 2]).unwrap().all, expected);
    assert_eq!(Repeat::<u64, 3>::PLAN.arena_bytes(), 16 * 3 * 8);
}
