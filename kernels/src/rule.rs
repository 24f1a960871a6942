//! What an op demands of its buffers' lengths, stated once for the CPU and for CUDA.

/// The most elements that an op can count. The codes above it are errors' own.
const MOST: u64 = (1 << 32) - 256;

/// An op's name, and the first of its demands that is not met.
#[must_use]
pub(crate) struct Rule {
    op: &'static str,
    broken: Option<&'static str>,
}

impl Rule {
    #[inline]
    pub(crate) fn of(op: &'static str) -> Self {
        Self { op, broken: None }
    }

    #[inline]
    pub(crate) fn that(self, holds: bool, demand: &'static str) -> Self {
        let broken = self.broken.or((!holds).then_some(demand));
        Self { broken, ..self }
    }

    #[inline]
    pub(crate) fn same_length(self, input: usize, out: usize) -> Self {
        self.that(input == out, "its input and output must have one length")
    }

    #[inline]
    pub(crate) fn countable(self, len: usize) -> Self {
        self.that(
            len as u64 <= MOST,
            "it takes at most 2^32 - 256 elements; split the data",
        )
    }

    #[inline]
    #[track_caller]
    pub(crate) fn assert(self) {
        if let Some(demand) = self.broken {
            panic!("{}: {demand}", self.op);
        }
    }

    #[cfg(feature = "cuda-unpinned")]
    pub(crate) fn require(self, cuda: &dag_runtime::cuda::Recorder<'_>) -> crate::device::Outcome {
        let demand = self.broken.unwrap_or_default();
        cuda.require(self.broken.is_none(), format_args!("{}: {demand}", self.op))
    }
}
