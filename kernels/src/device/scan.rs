//! Prefix sums along one axis: total each piece, scan the totals likewise, then scan each piece.

use dag_runtime::cuda::{Launch, Mut, Recorder, Ref};

use super::{Outcome, SEGMENT, Source, source, warps};
use crate::Integer;

const SOURCE: Source = source!("scan.cu");

/// The elements of a column that one thread scans.
const STRIP: usize = 32;

/// Lines of `len` elements that lie `inner` apart.
#[derive(Clone, Copy)]
pub(crate) struct Scan {
    pub(crate) inner: usize,
    pub(crate) len: usize,
    pub(crate) exclusive: bool,
}

impl Scan {
    pub(crate) fn along(inner: usize, len: usize) -> Self {
        Self {
            inner,
            len,
            exclusive: false,
        }
    }

    /// `out` may be `x` itself.
    pub(crate) fn run<'r, T: Integer>(
        self,
        cuda: &mut Recorder<'r>,
        x: Ref<'r, [T]>,
        out: Mut<'r, [T]>,
    ) -> Outcome {
        let Self { inner, len, .. } = self;
        let n = x.len().min(out.len());
        let outer = n.checked_div(inner.saturating_mul(len)).unwrap_or(0);
        if outer == 0 {
            return Ok(());
        }
        // A row shorter than a warp would leave lanes idle, so it counts as a column.
        let (totals, scan, size, launch): (_, _, _, fn(usize) -> Launch) =
            match inner == 1 && len >= 32 {
                true => ("row_totals", "row_scan", SEGMENT, warps),
                false => ("column_totals", "column_scan", STRIP, Launch::threads),
            };
        let totals = SOURCE.unsigned::<T>(totals);
        let scan = SOURCE.unsigned::<T>(scan);
        let pieces = len.div_ceil(size);
        let count = outer * pieces * inner;
        let mut ends = x;
        if pieces > 1 {
            let sums = cuda.scratch::<T>(count)?;
            // SAFETY: it reads `outer * len * inner <= n` elements, and writes `count`.
            unsafe { cuda.launch(totals, launch(count), (x, inner, len, count, sums)) }?;
            ends = sums.as_ref();
            Self::along(inner, pieces).run(cuda, ends, sums)?;
        }
        let arguments = (x, inner, len, count, ends, u32::from(self.exclusive), out);
        // SAFETY: it keeps to the same elements, and reads `ends` only if a line has several pieces.
        unsafe { cuda.launch(scan, launch(count), arguments) }
    }
}
