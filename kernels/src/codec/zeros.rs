//! Drops zero bytes, and notes where they were.

use super::Error;
#[cfg(feature = "cuda-unpinned")]
use crate::device::{
    Source,
    compact::{ONE_THREAD, Segments},
    source,
};
use crate::preconditions::Preconditions;

/// Copies the bytes that are not 0 to `kept`, in order, and sets `len` to their number. Bit `i % 8`
/// of `mask[i / 8]` says whether `x[i]` was kept. A sparse mask can be shrunk the same way.
///
/// # Errors
/// [`Error::Overflow`] if `kept` is too short. The length of `x` is always enough.
///
/// # Panics
/// Unless `mask` has `x.len().div_ceil(8)` bytes, and `x` at most 2³² − 256.
///
/// ```
/// let mut mask = [0];
/// let mut kept = [0; 3];
/// let mut len = 0;
/// dag_kernels::codec::eliminate_zeros(&[0, 7, 0, 9], &mut mask, &mut kept, &mut len)?;
/// assert_eq!((mask, kept, len), ([0b1010], [7, 9, 0], 2));
/// # Ok::<(), dag_kernels::codec::Error>(())
/// ```
pub fn eliminate_zeros(
    x: &[u8],
    mask: &mut [u8],
    kept: &mut [u8],
    len: &mut u32,
) -> Result<(), Error> {
    preconditions("eliminate_zeros", x.len(), mask.len()).assert();
    let mut count = 0;
    for (bytes, mask) in x.chunks(8).zip(mask) {
        *mask = 0;
        if bytes == [0; 8] {
            continue;
        }
        for (bit, &byte) in bytes.iter().enumerate() {
            // A zero is stored too, and then overwritten: a branch here would be unpredictable.
            if let Some(slot) = kept.get_mut(count) {
                *slot = byte;
            }
            *mask |= u8::from(byte != 0) << bit;
            count += usize::from(byte != 0);
        }
    }
    *len = Error::fit(count, kept.len())?;
    kept[count..].fill(0);
    Ok(())
}

/// The inverse of [`eliminate_zeros`](fn@eliminate_zeros). It ignores the mask's spare bits.
///
/// # Errors
/// [`Error::Damaged`] unless `mask` marks exactly `len` bytes, and `kept` has that many.
///
/// # Panics
/// Unless `mask` has `out.len().div_ceil(8)` bytes, and `out` at most 2³² − 256.
///
/// ```
/// let mut out = [1; 4];
/// dag_kernels::codec::restore_zeros(&[0b1010], &[7, 9, 0], 2, &mut out)?;
/// assert_eq!(out, [0, 7, 0, 9]);
/// # Ok::<(), dag_kernels::codec::Error>(())
/// ```
pub fn restore_zeros(mask: &[u8], kept: &[u8], len: u32, out: &mut [u8]) -> Result<(), Error> {
    preconditions("restore_zeros", out.len(), mask.len()).assert();
    let mut kept = Error::used(kept, len)?.iter();
    out.fill(0);
    for (bytes, &mask) in out.chunks_mut(8).zip(mask) {
        let mut bits = mask;
        while let Some(byte) = bytes.get_mut(bits.trailing_zeros() as usize) {
            *byte = *kept.next().ok_or(Error::Damaged)?;
            bits &= bits - 1;
        }
    }
    kept.next().map_or(Ok(()), |_| Err(Error::Damaged))
}

fn preconditions(op: &'static str, bytes: usize, mask: usize) -> Preconditions {
    Preconditions::of(op).countable(bytes).that(
        mask == bytes.div_ceil(8),
        "`mask` must have n.div_ceil(8) bytes for n bytes",
    )
}

#[cfg(feature = "cuda-unpinned")]
const SOURCE: Source = source!("zeros.cu");

// SAFETY: they touch `n` bytes, a bit for each, a count a segment, and `kept` below its capacity.
#[cfg(feature = "cuda-unpinned")]
dag_runtime::cuda::op! {
    pub unsafe twin fn eliminate_zeros(
        cuda, x: &[u8], mask: &mut [u8], kept: &mut [u8], len: &mut u32,
    ) -> Result<(), Error> {
        let n = x.len();
        let capacity = kept.len();
        preconditions("eliminate_zeros", n, mask.len()).require(cuda)?;
        let segments @ Segments { launch, ends } = Segments::new(cuda, n)?;
        cuda.launch(SOURCE.kernel("count_nonzero"), launch, (x, n, ends))?;
        segments.settle(cuda, capacity, len, failure)?;
        cuda.memset(kept, 0)?;
        cuda.launch(SOURCE.kernel("eliminate_zeros"), launch, (x, n, ends, mask, kept, capacity))
    }

    pub unsafe twin fn restore_zeros(
        cuda, mask: &[u8], kept: &[u8], len: u32, out: &mut [u8],
    ) -> Result<(), Error> {
        let n = out.len();
        let capacity = kept.len();
        preconditions("restore_zeros", n, mask.len()).require(cuda)?;
        let segments @ Segments { launch, ends } = Segments::new(cuda, n)?;
        cuda.launch(SOURCE.kernel("count_set"), launch, (mask, n, ends))?;
        let total = segments.scan(cuda)?;
        cuda.launch(SOURCE.kernel("check_total"), ONE_THREAD, (total, len, capacity, failure))?;
        cuda.launch(SOURCE.kernel("restore_zeros"), launch, (mask, ends, kept, capacity, out, n))
    }
}
