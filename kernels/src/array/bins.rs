//! Counting values by range.

#[cfg(feature = "cuda-unpinned")]
use crate::device::{blocks, source};
use crate::{Number, preconditions::Preconditions};

/// Counts the values in each of `counts.len()` equal bins from `low` up to, but not including,
/// `high`. Values outside that range, and NaNs, are not counted. Bins are found in `f64`.
///
/// # Panics
/// If `counts` is empty, or either slice is longer than 2³² − 256.
///
/// ```
/// let mut counts = [0; 4];
/// dag_kernels::array::histogram(&[0_u8, 63, 64, 255], 0.0, 256.0, &mut counts);
/// assert_eq!(counts, [2, 1, 0, 1]);
/// ```
pub fn histogram<T: Number>(x: &[T], low: f64, high: f64, counts: &mut [u32]) {
    preconditions(x.len(), counts.len()).assert();
    counts.fill(0);
    let bins = counts.len() as f64;
    let last = counts.len() - 1;
    let values = x.iter().map(|x| x.to_f64());
    for value in values.filter(|value| (low..high).contains(value)) {
        let place = (value - low) * bins / (high - low);
        counts[if place < bins { place as usize } else { last }] += 1;
    }
}

fn preconditions(n: usize, bins: usize) -> Preconditions {
    let preconditions = Preconditions::of("histogram").countable(n).countable(bins);
    preconditions.that(bins > 0, "`counts` must have at least one bin")
}

#[cfg(feature = "cuda-unpinned")]
dag_runtime::cuda::op! {
    // SAFETY: it reads `n` elements, and every bin is below `bins`, which is not 0.
    pub unsafe twin fn histogram<T: Number>(cuda, x: &[T], low: f64, high: f64, counts: &mut [u32]) {
        let n = x.len();
        let bins = counts.len();
        preconditions(n, bins).require(cuda)?;
        cuda.memset(counts, 0)?;
        // Few blocks, as each one ends by adding all of its bins.
        let launch = blocks(n.div_ceil(4096).min(1024));
        let kernel = source!("bins.cu").typed::<T>("histogram");
        cuda.launch(kernel, launch, (x, n, low, high, counts, bins as u32))
    }
}
