//! Test data, for the CPU's tests and for CUDA's.
#![allow(dead_code)]

use bytemuck::Pod;
use fastrand::Rng;

/// Lengths near the size of a mask byte, a warp, a segment, a block of planes and a tile.
pub const LENGTHS: [usize; 11] = [0, 1, 7, 31, 32, 33, 256, 257, 1025, 2048, 4099];

/// Any bits at all.
pub fn random<T: Pod>(n: usize, seed: u64) -> Vec<T> {
    let mut values = vec![T::zeroed(); n];
    Rng::with_seed(seed).fill(bytemuck::cast_slice_mut(&mut values));
    values
}

/// Runs of 1 to 600 equal values, half of them zero.
pub fn runs<T: Pod>(n: usize, seed: u64) -> Vec<T> {
    let mut rng = Rng::with_seed(seed);
    let run = |value| {
        let longest = if rng.u8(..) < 8 { 600 } else { 3 };
        let value = if rng.bool() { value } else { T::zeroed() };
        std::iter::repeat_n(value, rng.usize(1..=longest))
    };
    random(n, seed).into_iter().flat_map(run).take(n).collect()
}

/// Numbers of either sign and many sizes, whose sum depends on its order.
pub fn finite(n: usize, seed: u64) -> Vec<f32> {
    let mut rng = Rng::with_seed(seed);
    (0..n)
        .map(|_| (rng.f32() - 0.5) * (1 << rng.u8(..12)) as f32)
        .collect()
}

/// The same, with zeros, subnormals, huge values, infinities and NaNs with payloads among them.
pub fn awkward(n: usize, seed: u64) -> Vec<f32> {
    const MAGNITUDES: [u32; 8] = [
        0,
        0,
        1,
        0x7f_ffff,
        0x7f7f_ffff,
        0x7f80_0000,
        0x7f80_0001,
        0x7fc1_2345,
    ];
    let mut rng = Rng::with_seed(!seed);
    let mut values = finite(n, seed);
    for value in &mut values {
        if let Some(magnitude) = MAGNITUDES.get(rng.usize(..24)) {
            *value = f32::from_bits(magnitude | u32::from(rng.bool()) << 31);
        }
    }
    values
}

pub fn bits(x: &[f32]) -> &[u32] {
    bytemuck::cast_slice(x)
}
