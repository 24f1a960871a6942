//! Run-length coding.

use super::Error;
use crate::{Integer, preconditions::Preconditions};
#[cfg(feature = "cuda-unpinned")]
use {
    crate::device::{Source, compact::Segments, scan::Scan, source},
    dag_runtime::cuda::Launch,
};

/// Stores each run of equal elements as a value and a length, and sets `len` to the number of runs.
///
/// # Errors
/// [`Error::Overflow`] if `values` is too short. The length of `x` is always enough.
///
/// # Panics
/// If `values` and `lengths` differ in length, or `x` is longer than 2³² − 256.
///
/// ```
/// let mut values = [0; 3];
/// let mut lengths = [0; 3];
/// let mut len = 0;
/// dag_kernels::codec::encode_runs(&[7, 7, 7, 2], &mut values, &mut lengths, &mut len)?;
/// assert_eq!((values, lengths, len), ([7, 2, 0], [3, 1, 0], 2));
/// # Ok::<(), dag_kernels::codec::Error>(())
/// ```
pub fn encode_runs<T: Integer>(
    x: &[T],
    values: &mut [T],
    lengths: &mut [u32],
    len: &mut u32,
) -> Result<(), Error> {
    preconditions("encode_runs", x.len(), values.len(), lengths.len()).assert();
    let mut count = 0;
    for run in x.chunk_by(T::eq) {
        if count < values.len() {
            (values[count], lengths[count]) = (run[0], run.len() as u32);
        }
        count += 1;
    }
    *len = Error::fit(count, values.len())?;
    values[count..].fill(T::zeroed());
    lengths[count..].fill(0);
    Ok(())
}

/// The inverse of [`encode_runs`](fn@encode_runs).
///
/// # Errors
/// [`Error::Damaged`] unless there are `len` runs, and they fill `out` exactly.
///
/// # Panics
/// If `values` and `lengths` differ in length, or `out` is longer than 2³² − 256.
///
/// ```
/// let mut out = [0; 4];
/// dag_kernels::codec::decode_runs(&[7, 2, 0], &[3, 1, 0], 2, &mut out)?;
/// assert_eq!(out, [7, 7, 7, 2]);
/// # Ok::<(), dag_kernels::codec::Error>(())
/// ```
pub fn decode_runs<T: Integer>(
    values: &[T],
    lengths: &[u32],
    len: u32,
    mut out: &mut [T],
) -> Result<(), Error> {
    preconditions("decode_runs", out.len(), values.len(), lengths.len()).assert();
    for (&value, &length) in Error::used(values, len)?.iter().zip(lengths) {
        let run;
        (run, out) = out
            .split_at_mut_checked(length as usize)
            .ok_or(Error::Damaged)?;
        run.fill(value);
    }
    out.is_empty().then_some(()).ok_or(Error::Damaged)
}

fn preconditions(op: &'static str, n: usize, values: usize, lengths: usize) -> Preconditions {
    Preconditions::of(op).countable(n).that(
        values == lengths,
        "`values` and `lengths` must have one length",
    )
}

#[cfg(feature = "cuda-unpinned")]
const SOURCE: Source = source!("runs.cu");

// SAFETY: they touch `n` elements, a count a segment, and runs below the capacity.
#[cfg(feature = "cuda-unpinned")]
dag_runtime::cuda::op! {
    pub unsafe twin fn encode_runs<T: Integer>(
        cuda, x: &[T], values: &mut [T], lengths: &mut [u32], len: &mut u32,
    ) -> Result<(), Error> {
        let n = x.len();
        let capacity = values.len();
        preconditions("encode_runs", n, capacity, lengths.len()).require(cuda)?;
        let segments @ Segments { launch, ends } = Segments::new(cuda, n)?;
        cuda.launch(SOURCE.unsigned::<T>("count_runs"), launch, (x, n, ends))?;
        segments.settle(cuda, capacity, len, failure)?;
        cuda.memset(values, T::zeroed())?;
        cuda.memset(lengths, 0)?;
        cuda.launch(SOURCE.unsigned::<T>("encode_runs"), launch, (x, n, ends, values, lengths, capacity))
    }

    pub unsafe twin fn decode_runs<T: Integer>(
        cuda, values: &[T], lengths: &[u32], len: u32, out: &mut [T],
    ) -> Result<(), Error> {
        let n = out.len();
        let capacity = values.len();
        preconditions("decode_runs", n, capacity, lengths.len()).require(cuda)?;
        let ends = cuda.scratch::<u32>(capacity)?;
        Scan::along(1, capacity).run(cuda, lengths, ends)?;
        let check = SOURCE.unsigned::<T>("check_runs");
        let decode = SOURCE.unsigned::<T>("decode_runs");
        cuda.launch(check, Launch::threads(capacity.max(1)), (lengths, ends, len, capacity, n, failure))?;
        cuda.launch(decode, Launch::threads(n), (values, ends, len, capacity, out, n))
    }
}
