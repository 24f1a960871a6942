//! Regroups words by bit, so that their unused high bits become long runs of zero bytes.

#[cfg(feature = "cuda-unpinned")]
use crate::device::{blocks, source};
use crate::preconditions::Preconditions;

/// Splits words into 32 bit planes of `x.len().div_ceil(8)` bytes each, lowest first. Bit `i % 8`
/// of byte `i / 8` in plane `p` is bit `p` of `x[i]`, and spare bits are 0.
///
/// # Panics
/// Unless `planes` has `32 * x.len().div_ceil(8)` bytes.
///
/// ```
/// let mut planes = [0; 32];
/// dag_kernels::codec::bitshuffle(&[1, 2, 3], &mut planes);
/// assert_eq!(planes[..3], [0b101, 0b110, 0]);
/// ```
pub fn bitshuffle(x: &[u32], planes: &mut [u8]) {
    preconditions("bitshuffle", x.len(), planes.len()).assert();
    let pitch = x.len().div_ceil(8);
    for (group, words) in x.chunks(32).enumerate() {
        let mut square = [0; 32];
        square[..words.len()].copy_from_slice(words);
        transpose(&mut square);
        for (plane, bits) in planes.chunks_exact_mut(pitch).zip(square) {
            for (to, byte) in plane[4 * group..].iter_mut().zip(bits.to_le_bytes()) {
                *to = byte;
            }
        }
    }
}

/// The inverse of [`bitshuffle`](fn@bitshuffle). It ignores spare bits.
///
/// # Panics
/// Unless `planes` has `32 * out.len().div_ceil(8)` bytes.
///
/// ```
/// let mut planes = [0; 32];
/// let mut out = [0; 3];
/// planes[..2].copy_from_slice(&[0b101, 0b110]);
/// dag_kernels::codec::unbitshuffle(&planes, &mut out);
/// assert_eq!(out, [1, 2, 3]);
/// ```
pub fn unbitshuffle(planes: &[u8], out: &mut [u32]) {
    preconditions("unbitshuffle", out.len(), planes.len()).assert();
    let pitch = out.len().div_ceil(8);
    for (group, words) in out.chunks_mut(32).enumerate() {
        let mut square = [0; 32];
        for (plane, bits) in planes.chunks_exact(pitch).zip(&mut square) {
            for (&byte, shift) in plane[4 * group..].iter().zip([0, 8, 16, 24]) {
                *bits |= u32::from(byte) << shift;
            }
        }
        transpose(&mut square);
        words.copy_from_slice(&square[..words.len()]);
    }
}

/// Transposes 32 x 32 bits, by swapping ever smaller blocks.
fn transpose(square: &mut [u32; 32]) {
    for distance in [16, 8, 4, 2, 1] {
        let low = u32::MAX / ((1 << distance) + 1);
        for block in square.chunks_exact_mut(2 * distance) {
            let (upper, lower) = block.split_at_mut(distance);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let differing = (*upper >> distance ^ *lower) & low;
                *upper ^= differing << distance;
                *lower ^= differing;
            }
        }
    }
}

fn preconditions(op: &'static str, words: usize, bytes: usize) -> Preconditions {
    Preconditions::of(op).that(
        bytes == 32 * words.div_ceil(8),
        "`planes` must have 32 * n.div_ceil(8) bytes for n words",
    )
}

// SAFETY: each touches `n` words, and 32 planes of `n.div_ceil(8)` bytes.
#[cfg(feature = "cuda-unpinned")]
dag_runtime::cuda::op! {
    pub unsafe twin fn bitshuffle(cuda, x: &[u32], planes: &mut [u8]) {
        let n = x.len();
        preconditions("bitshuffle", n, planes.len()).require(cuda)?;
        cuda.launch(source!("planes.cu").kernel("bitshuffle"), blocks(n.div_ceil(1024)), (x, n, planes))
    }

    pub unsafe twin fn unbitshuffle(cuda, planes: &[u8], out: &mut [u32]) {
        let n = out.len();
        preconditions("unbitshuffle", n, planes.len()).require(cuda)?;
        cuda.launch(source!("planes.cu").kernel("unbitshuffle"), blocks(n.div_ceil(1024)), (planes, out, n))
    }
}
