//! A graph with each kind of control flow around the ops of [`tiny`](crate::tiny), in the same two
//! builds.

use crate::tiny::Lanes;

/// The scratch memory of `by_hand`.
#[derive(Default)]
#[repr(align(16))]
pub struct Buffers(Lanes, Lanes, Lanes, Lanes);

impl Buffers {
    /// All zeros.
    pub const fn new() -> Self {
        Self([0; 4], [0; 4], [0; 4], [0; 4])
    }
}

macro_rules! flow {
    ($build:ident) => {
        use super::{Buffers, Lanes};
        use crate::tiny::$build::{mix, rotate, scale};

        const PASSES: usize = 8;

        dag_runtime::dag! {
            graph Diamond {
                input x: Lanes;
                node a: Lanes = scale(&x, 13, &mut out);
                node b: Lanes = rotate(&x, 11, &mut out);
                #[external]
                node hash: Lanes = mix(&a, &b, &mut out);
            }

            /// An `if`, a `match`, a `while`, a child, a filter and a delay.
            pub graph Flow {
                input seed: Lanes;
                delay previous: Lanes = [0; 4], then scaled;
                node stirred: Lanes = mix(&seed, &previous, &mut out);
                node branched: Lanes = if stirred[0] & 1 == 0 {
                    node a: Lanes = scale(&stirred, 3, &mut out);
                    mix(&a, &stirred, &mut out)
                } else {
                    rotate(&stirred, 1, &mut out)
                };
                node matched: Lanes = match branched[1] & 3 {
                    0 => scale(&branched, 5, &mut out),
                    1 => {
                        node a: Lanes = rotate(&branched, 2, &mut out);
                        mix(&a, &branched, &mut out)
                    }
                    _ => rotate(&branched, 3, &mut out),
                };
                #[in_place(matched)]
                #[max_iterations(PASSES)]
                node looped: Lanes = while looped[0] & 3 != 0 {
                    node a: Lanes = scale(&looped, 7, &mut out);
                    node b: Lanes = rotate(&looped, 5, &mut out);
                    mix(&a, &b, &mut out)
                };
                node last: { hash: Lanes } = graph Diamond(&looped, &mut out.hash);
                #[filter]
                node odd: u32 = (last.hash[2] & 1 == 1).then_some(last.hash[2]);
                node scaled: Lanes = scale(&last.hash, odd, &mut out);
                output last.hash;
            }
        }

        /// The same calls without `dag!`, on four buffers shared by hand.
        #[inline]
        pub fn by_hand<'a>(
            seed: &Lanes,
            previous: &mut Lanes,
            Buffers(a, b, c, hash): &'a mut Buffers,
        ) -> &'a Lanes {
            mix(seed, previous, c);
            if c[0] & 1 == 0 {
                scale(c, 3, a);
                mix(a, c, b);
            } else {
                rotate(c, 1, b);
            }
            match b[1] & 3 {
                0 => scale(b, 5, c),
                1 => {
                    rotate(b, 2, a);
                    mix(a, b, c);
                }
                _ => rotate(b, 3, c),
            }
            for _ in 0..PASSES {
                if c[0] & 3 == 0 {
                    break;
                }
                scale(c, 7, a);
                rotate(c, 5, b);
                mix(a, b, c);
            }
            diamond(c, [a, b], hash);
            if hash[2] & 1 == 1 {
                scale(hash, hash[2], previous);
            }
            hash
        }

        #[inline]
        fn diamond(x: &Lanes, [a, b]: [&mut Lanes; 2], out: &mut Lanes) {
            scale(x, 13, a);
            rotate(x, 11, b);
            mix(a, b, out);
        }
    };
}

/// Every node is a real call.
pub mod called {
    flow!(called);
}

/// Every op is inlined.
pub mod inlined {
    flow!(inlined);
}
