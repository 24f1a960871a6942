//! An op's preconditions on its buffers' lengths, stated once for the CPU and for CUDA.

/// The most elements that an op can count. Larger values are reserved as error codes.
const MAX_ELEMENTS: u64 = (1 << 32) - 256;

/// An op's name, and the first precondition that is violated.
#[must_use]
pub(crate) struct Preconditions {
    op: &'static str,
    violated: Option<&'static str>,
}

impl Preconditions {
    #[inline]
    pub(crate) fn of(op: &'static str) -> Self {
        Self { op, violated: None }
    }

    #[inline]
    pub(crate) fn that(self, holds: bool, message: &'static str) -> Self {
        let violated = self.violated.or((!holds).then_some(message));
        Self { violated, ..self }
    }

    #[inline]
    pub(crate) fn same_length(self, input: usize, out: usize) -> Self {
        self.that(input == out, "its input and output must have one length")
    }

    #[inline]
    pub(crate) fn countable(self, len: usize) -> Self {
        self.that(
            len as u64 <= MAX_ELEMENTS,
            "it takes at most 2^32 - 256 elements; split the data",
        )
    }

    #[inline]
    #[track_caller]
    pub(crate) fn assert(self) {
        if let Some(message) = self.violated {
            panic!("{}: {message}", self.op);
        }
    }

    #[cfg(feature = "cuda-unpinned")]
    pub(crate) fn require(self, cuda: &dag_runtime::cuda::Recorder<'_>) -> crate::device::Outcome {
        let message = self.violated.unwrap_or_default();
        cuda.require(
            self.violated.is_none(),
            format_args!("{}: {message}", self.op),
        )
    }
}
