//! A graph of 36 nodes of a few instructions each, which exposes any overhead.
//!
//! It comes in two builds. [`called`] shows what it costs to reach a node, and [`inlined`] whether
//! the optimiser can still work across nodes.

/// The value on every edge.
pub type Lanes = [u32; 4];

/// The `factor` of each diamond's `scale`. Its `rotate` turns by its position, from 1.
pub const FACTORS: [u32; 12] = [3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41];

/// The scratch memory of `by_hand`.
#[derive(Default)]
#[repr(align(16))]
pub struct Buffers(Lanes, Lanes, Lanes);

impl Buffers {
    /// All zeros.
    pub const fn new() -> Self {
        Self([0; 4], [0; 4], [0; 4])
    }
}

/// The first 16 bytes of a block of audio, as an input that the optimiser cannot foresee.
#[inline]
pub fn seed(block: &crate::speech::Block) -> Lanes {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&block[..8]))
}

macro_rules! tiny {
    (#[$inline:meta]) => {
        use super::{Buffers, Lanes};

        /// Multiplies each lane.
        #[$inline]
        pub fn scale(x: &Lanes, factor: u32, out: &mut Lanes) {
            let lane = |i: usize| x[i].wrapping_mul(factor);
            *out = [lane(0), lane(1), lane(2), lane(3)];
        }

        /// Rotates the bits of each lane, and the lanes by one.
        #[$inline]
        pub fn rotate(x: &Lanes, bits: u32, out: &mut Lanes) {
            let lane = |i: usize| x[i].rotate_left(bits);
            *out = [lane(1), lane(2), lane(3), lane(0)];
        }

        /// The exclusive or.
        #[$inline]
        pub fn mix(a: &Lanes, b: &Lanes, out: &mut Lanes) {
            *out = [a[0] ^ b[0], a[1] ^ b[1], a[2] ^ b[2], a[3] ^ b[3]];
        }

        dag_runtime::dag! {
            /// Twelve diamonds in a row.
            pub graph Tiny {
                input seed: Lanes;
                node a1: Lanes = scale(&seed, 3, &mut out);
                node b1: Lanes = rotate(&seed, 1, &mut out);
                node c1: Lanes = mix(&a1, &b1, &mut out);
                node a2: Lanes = scale(&c1, 5, &mut out);
                node b2: Lanes = rotate(&c1, 2, &mut out);
                node c2: Lanes = mix(&a2, &b2, &mut out);
                node a3: Lanes = scale(&c2, 7, &mut out);
                node b3: Lanes = rotate(&c2, 3, &mut out);
                node c3: Lanes = mix(&a3, &b3, &mut out);
                node a4: Lanes = scale(&c3, 11, &mut out);
                node b4: Lanes = rotate(&c3, 4, &mut out);
                node c4: Lanes = mix(&a4, &b4, &mut out);
                node a5: Lanes = scale(&c4, 13, &mut out);
                node b5: Lanes = rotate(&c4, 5, &mut out);
                node c5: Lanes = mix(&a5, &b5, &mut out);
                node a6: Lanes = scale(&c5, 17, &mut out);
                node b6: Lanes = rotate(&c5, 6, &mut out);
                node c6: Lanes = mix(&a6, &b6, &mut out);
                node a7: Lanes = scale(&c6, 19, &mut out);
                node b7: Lanes = rotate(&c6, 7, &mut out);
                node c7: Lanes = mix(&a7, &b7, &mut out);
                node a8: Lanes = scale(&c7, 23, &mut out);
                node b8: Lanes = rotate(&c7, 8, &mut out);
                node c8: Lanes = mix(&a8, &b8, &mut out);
                node a9: Lanes = scale(&c8, 29, &mut out);
                node b9: Lanes = rotate(&c8, 9, &mut out);
                node c9: Lanes = mix(&a9, &b9, &mut out);
                node a10: Lanes = scale(&c9, 31, &mut out);
                node b10: Lanes = rotate(&c9, 10, &mut out);
                node c10: Lanes = mix(&a10, &b10, &mut out);
                node a11: Lanes = scale(&c10, 37, &mut out);
                node b11: Lanes = rotate(&c10, 11, &mut out);
                node c11: Lanes = mix(&a11, &b11, &mut out);
                node a12: Lanes = scale(&c11, 41, &mut out);
                node b12: Lanes = rotate(&c11, 12, &mut out);
                node c12: Lanes = mix(&a12, &b12, &mut out);
                output c12 as hash;
            }
        }

        /// The same calls without `dag!`, on three buffers shared by hand.
        #[inline]
        pub fn by_hand<'a>(seed: &Lanes, Buffers(a, b, c): &'a mut Buffers) -> &'a Lanes {
            scale(seed, 3, a);
            rotate(seed, 1, b);
            mix(a, b, c);
            scale(c, 5, a);
            rotate(c, 2, b);
            mix(a, b, c);
            scale(c, 7, a);
            rotate(c, 3, b);
            mix(a, b, c);
            scale(c, 11, a);
            rotate(c, 4, b);
            mix(a, b, c);
            scale(c, 13, a);
            rotate(c, 5, b);
            mix(a, b, c);
            scale(c, 17, a);
            rotate(c, 6, b);
            mix(a, b, c);
            scale(c, 19, a);
            rotate(c, 7, b);
            mix(a, b, c);
            scale(c, 23, a);
            rotate(c, 8, b);
            mix(a, b, c);
            scale(c, 29, a);
            rotate(c, 9, b);
            mix(a, b, c);
            scale(c, 31, a);
            rotate(c, 10, b);
            mix(a, b, c);
            scale(c, 37, a);
            rotate(c, 11, b);
            mix(a, b, c);
            scale(c, 41, a);
            rotate(c, 12, b);
            mix(a, b, c);
            c
        }
    };
}

/// Every node is a real call.
pub mod called {
    tiny!(#[inline(never)]);
}

/// Every op is inlined.
pub mod inlined {
    tiny!(#[inline(always)]);
}
