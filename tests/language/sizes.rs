//! Plans for sizes that the macro can only guess.

use bytemuck::{Pod, Zeroable};
use dag_runtime::dag;

const N: usize = 10;

/// Four branches that each swell to a `Large` and shrink to a `Small`.
macro_rules! branches {
    ($name:ident, $large:ty, $small:ty, $($option:tt)*) => {
        dag! {
            #[dag(streams = 4, $($option)*)]
            graph $name {
                node a: $large = touch((), &mut out);
                node b: $large = touch((), &mut out);
                node c: $large = touch((), &mut out);
                node d: $large = touch((), &mut out);
                node e: $small = touch(&a, &mut out);
                node f: $small = touch(&b, &mut out);
                node g: $small = touch(&c, &mut out);
                node h: $small = touch(&d, &mut out);
                node sum: $small = touch([&e, &f, &g, &h], &mut out);
                output sum;
            }
        }
    };
}

fn touch<R, W>(_: R, _: &mut W) {}

#[test]
fn a_stream_limit_in_the_sizes_own_constant_keeps_what_parallelism_fits() {
    branches!(Half, [u8; 100 * N], [u8; N], max_stream_arena = 210 * N);
    assert_eq!(Half::PLAN.arena_bytes(), 104 * N);
    assert!((200 * N..=210 * N).contains(&Half::PLAN.stream_arena_bytes()));
}

#[test]
fn a_stream_limit_that_cannot_be_compared_gives_the_serial_size() {
    branches!(Blind, [u8; 100 * N], [u8; N], max_stream_arena = 2100);
    assert_eq!(Blind::PLAN.stream_arena_bytes(), 104 * N);
}

#[test]
fn a_generic_type_is_guessed_from_its_arguments() {
    #[derive(Clone, Copy, Pod, Zeroable)]
    #[repr(transparent)]
    struct Grid<T, const W: usize, const H: usize>([[T; W]; H]);

    dag! {
        graph Grids {
            node output_first: Grid<u8, 10, 5> = touch((), &mut out);
            node large: Grid<u8, 10, N> = touch((), &mut out);
            node small: Grid<u8, 1, 1> = touch(&large, &mut out);
            node larger: Grid<u8, 12, N> = touch(&small, &mut out);
            node _end = touch(&larger, &mut ());
            output output_first;
        }
    }
    assert_eq!(Grids::PLAN.arena_bytes(), 121);
    assert_eq!(Grids::new().run().output_first.0.len(), 5);
}
