//! Buffers: ports, sharing, and how `out` starts.

use bytemuck::{Pod, Zeroable};
use dag_runtime::dag;

fn add<const N: usize>(a: &[u32; N], b: &[u32; N], out: &mut [u32; N]) {
    // Written before they are read, so that an overlap would show.
    out.fill(u32::MAX);
    *out = std::array::from_fn(|i| a[i] + b[i]);
}

fn bump(values: &mut [u32]) {
    values.iter_mut().for_each(|value| *value += 1);
}

#[test]
fn a_chain_needs_two_buffers_unless_coloring_is_off() {
    macro_rules! chain {
        ($name:ident, $coloring:literal) => {
            dag! {
                #[dag(coloring = $coloring)]
                graph $name {
                    const N: usize = 8;
                    input x: [u32; N];
                    node a: [u32; N] = add(&x, &x, &mut out);
                    node b: [u32; N] = add(&a, &a, &mut out);
                    node c: [u32; N] = add(&b, &b, &mut out);
                    node d: [u32; N] = add(&c, &x, &mut out);
                    output d;
                }
            }
        };
    }
    chain!(Shared, true);
    chain!(Apart, false);
    assert_eq!(
        (Shared::PLAN.arena_bytes(), Apart::PLAN.arena_bytes()),
        (64, 128)
    );
    assert_eq!(Shared::new().run(&[1; Shared::N]).d, &[9; 8]);
    assert_eq!(Apart::new().run(&[1; Apart::N]).d, &[9; 8]);
}

#[test]
fn outside_types_and_constants_get_their_true_sizes() {
    const TINY: usize = 1;
    const HUGE: usize = 5000;
    #[derive(Clone, Copy, Pod, Zeroable)]
    #[repr(C, align(32))]
    struct Wide([u64; 4]);
    dag! {
        graph G {
            node a: [u8; TINY] = out.fill(1);
            node b: [u8; HUGE] = out.fill(a[0] + 1);
            node c: Wide = out = Wide([u64::from(b[HUGE - 1]); 4]);
            node d: [u8; HUGE] = out.fill(c.0[3] as u8 + a[0]);
            output c, d;
        }
    }
    let mut graph = G::new();
    let result = graph.run();
    assert_eq!((result.c.0, result.d), ([2; 4], &[3; HUGE]));
    assert!(std::ptr::from_ref(result.c).is_aligned());
    assert_eq!(G::PLAN.lower_bound_bytes(), HUGE + 33);
    assert!(G::PLAN.arena_bytes() < HUGE + 33 + 32, "{}", G::PLAN);
}

#[test]
fn an_unread_port_keeps_bytes_of_its_own() {
    dag! {
        graph G {
            node split: { kept: [u32; 4], _scratch: [u32; 16] } = {
                out.kept.fill(1);
                out._scratch.fill(2);
            };
            output split.kept;
        }
    }
    assert_eq!(G::new().run().kept, &[1; 4]);
    assert_eq!(G::PLAN.arena_bytes(), 80);
}

#[test]
fn in_place_takes_the_bytes_when_it_can_read_last() {
    dag! {
        graph G {
            node a: [u32; 4] = out = [1, 2, 3, 4];
            #[in_place(a)]
            node b: [u32; 4] = bump(&mut out);
            node sum: u32 = a.iter().sum();
            #[in_place(b)]
            node c: [u32; 4] = bump(&mut out);
            output c, sum;
        }
    }
    let mut graph = G::new();
    let result = graph.run();
    assert_eq!((result.c, result.sum), (&[3, 4, 5, 6], 10));
    assert_eq!(
        (G::PLAN.arena_bytes(), G::PLAN.lower_bound_bytes()),
        (16, 16)
    );
}

#[test]
fn in_place_copies_what_is_still_needed_or_is_no_buffer() {
    dag! {
        graph G {
            input x: [u32; 2];
            state kept: [u32; 2] = [10, 20];
            node returned: [u32; 2] = [100, 200];
            #[in_place(x)] node a: [u32; 2] = bump(&mut out);
            #[in_place(a)] node b: [u32; 2] = bump(&mut out);
            #[in_place(b)] node named: [u32; 2] = { out[0] = 0; out[1] += b[0] };
            #[in_place(kept)] node c: [u32; 2] = bump(&mut out);
            #[in_place(returned)] node d: [u32; 2] = bump(&mut out);
            output a, named, c, d, kept;
        }
    }
    let mut graph = G::new();
    let r = graph.run(&[1, 2]);
    assert_eq!(
        [r.a, r.named, r.c, r.d, r.kept],
        [&[2, 3], &[0, 7], &[11, 21], &[101, 201], &[10, 20]]
    );
}

#[test]
fn zeroed_clears_what_an_earlier_buffer_left() {
    dag! {
        graph G {
            node dirt: [u32; 8] = out.fill(9);
            node seen: u32 = dirt[0];
            #[zeroed]
            node counts: [u32; 8] = out[0] += seen;
            output counts;
        }
    }
    assert_eq!(G::PLAN.arena_bytes(), 32);
    assert_eq!(G::new().run().counts, &[9, 0, 0, 0, 0, 0, 0, 0]);
}

#[test]
fn align_holds_in_every_storage() {
    dag! {
        graph G {
            node odd: [u8; 3] = out.fill(1);
            #[align(256)]
            node dma: [u8; 3] = out = odd;
            node at: usize = dma.as_ptr().addr();
            output at;
        }
    }
    assert_eq!(G::PLAN.arena_align(), 256);
    let mut arena = dag_runtime::Arena::<512, 256>::new();
    let at = [
        G::new().run().at,
        G::boxed().run().at,
        G::new_in(&mut arena).run().at,
    ];
    assert_eq!(at.map(|at| at % 256), [0; 3]);
}

#[test]
fn external_values_lie_in_the_callers_memory() {
    dag! {
        graph G {
            #[external]
            #[in_place(x)]
            node copy: [u32; 2] = bump(&mut out);
            #[external]
            #[zeroed]
            node pair: { low: u32, high: u32 } = out.low += copy[1];
            input x: [u32; 2];
            node sum: u32 = copy[0] + pair.low + pair.high;
            output sum, copy;
        }
    }
    let mut copy = [0; 2];
    let mut low = 7;
    let mut high = 7;
    let mut graph = G::new();
    let result = graph.run(&[1, 2], &mut copy, &mut low, &mut high);
    assert_eq!((low, high, result.sum, result.copy), (3, 0, 5, &[2, 3]));
    assert_eq!((copy, G::PLAN.arena_bytes()), ([2, 3], 0));
}

#[test]
fn empty_buffers_and_graphs_are_fine() {
    dag! {
        graph Empty {}
        #[dag(streams = 1,)]
        graph G {
            node nothing: [u64; 0] = out = [];
            output nothing,;
        }
    }
    Empty::new().run();
    assert_eq!(
        (
            Empty::PLAN.depth(),
            Empty::PLAN.streams(),
            size_of::<Empty>()
        ),
        (0, 0, 0)
    );
    assert!(G::new().run().nothing.is_empty());
}

#[test]
fn a_last_value_of_the_nodes_type_goes_to_out() {
    fn next(x: u32) -> u32 {
        x + 1
    }

    fn swap(out: &mut u32) -> u32 {
        std::mem::replace(out, 7)
    }

    dag! {
        graph G {
            input x: u32;
            #[in_place(x)] node read: u32 = next(out);
            #[in_place(x)] #[max_iterations(3)] node looped: u32 = while true { let old = out; next(old) };
            node picked: u32 = if x > 0 { node ten: u32 = 10; out = 5; next(ten) } else { out = 1 };
            node plain: u32 = if x > 0 { out = 5; 6 } else { 0 };
            node written: u32 = swap(&mut out);
            #[allow(deprecated)]
            node other: u32 = { out = 8; x.to_string() };
            output read, looped, picked, plain, written, other;
        }
    }
    let mut graph = G::new();
    let all = graph.run(&1);
    let all = [
        all.read,
        all.looped,
        all.picked,
        all.plain,
        all.written,
        all.other,
    ];
    assert_eq!(all, [&2, &4, &11, &6, &7, &8]);
}
