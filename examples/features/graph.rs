//! The pipeline, and the functions that its stages call.

use dag_runtime::dag;

/// How many values a crossed feature can take.
const CELLS: u32 = 1000;

dag! {
    /// Cleans, normalises and crosses the columns of a table.
    pub graph Features {
        dim rows = 1024;
        #[tags(continuous, skewed)] input price: [f64; rows];
        #[tags(continuous)] input age: [f64; rows];
        #[tags(continuous)] input weight: [f64; rows];
        input city: [u32; rows];

        group even = (select(tag(skewed)) >> signed_log()) + (select(tag(continuous)) - select(tag(skewed)));
        group spread = even >> moments() as move Moments;
        group dense = even >> standardize(spread) as [f32; rows];
        group crossed = dense >> bucket(&[-0.67, 0.0, 0.67]) as [u32; rows] >> #[in_place] cross(&city);

        const NAMES: [&str; dense.len()] = dense.names();
        node numbers: [f32; rows * dense.len()] = by_row([..dense], &mut out);
        node cells: [u32; rows * crossed.len()] = by_row([..crossed], &mut out);
        output numbers, cells;
    }

    /// The same, for a table with no `weight`.
    pub graph Lean = Features without(weight);
}

#[derive(Clone, Copy)]
struct Moments {
    mean: f64,
    deviation: f64,
}

fn signed_log(column: &[f64], out: &mut [f64]) {
    for (out, x) in out.iter_mut().zip(column) {
        *out = x.abs().ln_1p().copysign(*x);
    }
}

/// The moments of the values that are not missing.
fn moments(column: &[f64]) -> Moments {
    let present = || column.iter().filter(|x| !x.is_nan());
    // Measured from the first value, so that a constant column has a deviation of exactly 0.
    let count = present().count().max(1) as f64;
    let first = present().next().unwrap_or(&0.0);
    let mean = first + present().map(|x| x - first).sum::<f64>() / count;
    let variance = present().map(|x| (x - mean).powi(2)).sum::<f64>() / count;
    Moments {
        mean,
        deviation: variance.sqrt(),
    }
}

/// A missing value becomes the mean, which is 0, as does all of a constant column.
fn standardize(column: &[f64], moments: Moments, out: &mut [f32]) {
    for (out, x) in out.iter_mut().zip(column) {
        let score = (x - moments.mean) / moments.deviation;
        *out = if score.is_finite() { score as f32 } else { 0.0 };
    }
}

fn bucket(column: &[f32], edges: &[f32], out: &mut [u32]) {
    for (out, x) in out.iter_mut().zip(column) {
        *out = edges.partition_point(|edge| edge <= x) as u32;
    }
}

/// Hashes each pair of a bucket and a category to a cell.
fn cross(categories: &[u32], buckets: &mut [u32]) {
    for (bucket, category) in buckets.iter_mut().zip(categories) {
        *bucket = hash([*category, *bucket].into_iter().flat_map(u32::to_le_bytes)) % CELLS;
    }
}

fn by_row<T: Copy, const COLUMNS: usize>(columns: [&[T]; COLUMNS], out: &mut [T]) {
    for (index, row) in out.as_chunks_mut().0.iter_mut().enumerate() {
        *row = columns.map(|column| column[index]);
    }
}

/// FNV-1a, which is the same in every run and on every machine.
pub fn hash(bytes: impl IntoIterator<Item = u8>) -> u32 {
    let mix = |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(16_777_619);
    bytes.into_iter().fold(2_166_136_261, mix)
}
