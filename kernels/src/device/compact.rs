//! The host's part of a stream compaction: scratch for the counts, their scan, and the capacity
//! check.

use dag_runtime::cuda::{Error, Launch, Mut, Recorder, Ref};

use super::scan::Scan;
use super::{Outcome, SEGMENT, Source, source, warps};

const SOURCE: Source = source!("compact.cu");

pub(crate) const ONE_THREAD: Launch = Launch::new([1; 3], [1; 3]);

#[derive(Clone, Copy)]
pub(crate) struct Segments<'r> {
    /// For the kernels that call `count_segment` and `place_segment`.
    pub(crate) launch: Launch,
    /// How many elements each segment keeps, and after the scan where they end.
    pub(crate) ends: Mut<'r, [u32]>,
}

impl<'r> Segments<'r> {
    pub(crate) fn new(cuda: &mut Recorder<'r>, n: usize) -> Result<Self, Error> {
        let count = n.div_ceil(SEGMENT).max(1);
        Ok(Self {
            launch: warps(count),
            ends: cuda.scratch(count)?,
        })
    }

    /// Turns the counts into ends, and gives the last, which is the total.
    pub(crate) fn scan(&self, cuda: &mut Recorder<'r>) -> Result<Ref<'r, [u32]>, Error> {
        let counts = self.ends.as_ref();
        let len = self.ends.len();
        Scan::along(1, len).run(cuda, counts, self.ends)?;
        counts.slice(len - 1..)
    }

    /// Scans, sets `len` to the total, and fails with an overflow if that is above `capacity`.
    pub(crate) fn settle(
        &self,
        cuda: &mut Recorder<'r>,
        capacity: usize,
        len: Mut<'r, u32>,
        failure: Mut<'r, u32>,
    ) -> Outcome {
        let arguments = (self.scan(cuda)?, capacity, len, failure);
        // SAFETY: it touches one word of each handle.
        unsafe { cuda.launch(SOURCE.kernel("settle"), ONE_THREAD, arguments) }
    }
}
