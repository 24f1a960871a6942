//! Why a stage can fail.

use core::fmt::{self, Display};

/// An error that depends on the data.
///
/// ```
/// use dag_kernels::codec::{Error, eliminate_zeros};
///
/// let outcome = eliminate_zeros(&[1, 0, 2], &mut [0], &mut [0; 1], &mut 0);
/// assert_eq!(outcome, Err(Error::Overflow { needed: 2 }));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Error {
    /// An output of variable length does not fit its buffer.
    // Exhaustive, so that a test can write the error that it expects.
    Overflow {
        /// The capacity that would hold it, in elements.
        needed: u32,
    },
    /// A value has more bits than the width to pack it in, or the width is above 32.
    TooWide,
    /// An inverse was given data that its op cannot have made.
    Damaged,
}

impl Error {
    /// Gives `needed` as a length, if it fits. The op's preconditions keep it within a `u32`.
    pub(super) fn fit(needed: usize, capacity: usize) -> Result<u32, Self> {
        let len = needed as u32;
        (needed <= capacity)
            .then_some(len)
            .ok_or(Self::Overflow { needed: len })
    }

    /// The part of a buffer that a length names.
    pub(super) fn used<T>(buffer: &[T], len: u32) -> Result<&[T], Self> {
        buffer.get(..len as usize).ok_or(Self::Damaged)
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Overflow { needed } => {
                write!(f, "the output overflows; give it a capacity of {needed}")
            }
            Self::TooWide => f.write_str("the width must be from `bit_width` of the values to 32"),
            Self::Damaged => f.write_str("the encoded data is damaged"),
        }
    }
}

impl core::error::Error for Error {}

#[cfg(feature = "cuda-unpinned")]
impl dag_runtime::cuda::DeviceError for Error {
    fn from_code(code: u32) -> Self {
        match code {
            0xffff_ffff => Self::Damaged,
            0xffff_fffe => Self::TooWide,
            needed => Self::Overflow { needed },
        }
    }
}
