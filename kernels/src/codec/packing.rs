//! Stores every value in the same few bits.

use super::Error;
use crate::preconditions::Preconditions;
#[cfg(feature = "cuda-unpinned")]
use {
    crate::device::{Source, fold::Fold, fold::tiles, source},
    dag_runtime::cuda::Launch,
};

/// The fewest bits that hold every value: 0 if all are 0.
///
/// ```
/// assert_eq!(dag_kernels::codec::bit_width(&[1, 5, 2]), 3);
/// ```
#[must_use]
pub fn bit_width(x: &[u32]) -> u32 {
    32 - x.iter().fold(0, |all, x| all | x).leading_zeros()
}

/// Packs `width` bits of each value, from the lowest bit of `packed[0]` up, and sets `len` to the
/// number of words that takes.
///
/// # Errors
/// [`Error::TooWide`] unless `width` is from [`bit_width`](fn@bit_width) to 32, and else
/// [`Error::Overflow`] if `packed` is too short. The length of `x` is always enough.
///
/// # Panics
/// If `x` is longer than 2³² − 256.
///
/// ```
/// let mut packed = [0; 2];
/// let mut len = 0;
/// dag_kernels::codec::pack_bits(&[1, 5, 2], 4, &mut packed, &mut len)?;
/// assert_eq!((packed, len), ([0x251, 0], 1));
/// # Ok::<(), dag_kernels::codec::Error>(())
/// ```
pub fn pack_bits(x: &[u32], width: u32, packed: &mut [u32], len: &mut u32) -> Result<(), Error> {
    Preconditions::of("pack_bits").countable(x.len()).assert();
    if !(bit_width(x)..=32).contains(&width) {
        return Err(Error::TooWide);
    }
    *len = Error::fit(words(x.len(), width), packed.len())?;
    let mut values = x.iter();
    let mut pending = 0_u64;
    let mut bits = 0_u32;
    for word in packed {
        while bits < 32 {
            let Some(&value) = values.next() else { break };
            pending |= u64::from(value) << bits;
            bits += width;
        }
        *word = pending as u32;
        (pending, bits) = (pending >> 32, bits.saturating_sub(32));
    }
    Ok(())
}

/// The inverse of [`pack_bits`](fn@pack_bits). It ignores what follows the last value.
///
/// # Errors
/// [`Error::TooWide`] if `width` is above 32, and else [`Error::Damaged`] if `packed` is too short.
///
/// # Panics
/// If `out` is longer than 2³² − 256.
///
/// ```
/// let mut out = [0; 3];
/// dag_kernels::codec::unpack_bits(&[0x251], 4, &mut out)?;
/// assert_eq!(out, [1, 5, 2]);
/// # Ok::<(), dag_kernels::codec::Error>(())
/// ```
pub fn unpack_bits(packed: &[u32], width: u32, out: &mut [u32]) -> Result<(), Error> {
    Preconditions::of("unpack_bits")
        .countable(out.len())
        .assert();
    if width > 32 {
        return Err(Error::TooWide);
    }
    let mut words = packed.iter();
    let mut pending = 0_u64;
    let mut bits = 0;
    for value in out {
        if bits < width {
            pending |= u64::from(*words.next().ok_or(Error::Damaged)?) << bits;
            bits += 32;
        }
        *value = (pending & ((1 << width) - 1)) as u32;
        (pending, bits) = (pending >> width, bits - width);
    }
    Ok(())
}

fn words(n: usize, width: u32) -> usize {
    (n as u64 * u64::from(width)).div_ceil(32) as usize
}

#[cfg(feature = "cuda-unpinned")]
const SOURCE: Source = source!("packing.cu");

// SAFETY: they touch `n` values and words below the capacity; `bit_width` writes one value a tile.
#[cfg(feature = "cuda-unpinned")]
dag_runtime::cuda::op! {
    pub unsafe twin fn bit_width(cuda, x: &[u32]) -> u32 {
        let (launch, widths) = tiles::<u32>(cuda, x.len())?;
        cuda.launch(SOURCE.kernel("bit_width"), launch, (x, x.len(), widths))?;
        Fold::Max.run(cuda, widths.as_ref(), result)
    }

    pub unsafe twin fn pack_bits(
        cuda, x: &[u32], width: u32, packed: &mut [u32], len: &mut u32,
    ) -> Result<(), Error> {
        let n = x.len();
        Preconditions::of("pack_bits").countable(n).require(cuda)?;
        cuda.memset(packed, 0)?;
        let arguments = (x, n, width, packed, packed.len(), len, failure);
        cuda.launch(SOURCE.kernel("pack_bits"), Launch::threads(n.max(1)), arguments)
    }

    pub unsafe twin fn unpack_bits(cuda, packed: &[u32], width: u32, out: &mut [u32]) -> Result<(), Error> {
        let n = out.len();
        Preconditions::of("unpack_bits").countable(n).require(cuda)?;
        let arguments = (packed, packed.len(), width, out, n, failure);
        cuda.launch(SOURCE.kernel("unpack_bits"), Launch::threads(n.max(1)), arguments)
    }
}
