//! What the CUDA twins share. No kernel waits for another block, so any block order is right.

#[cfg(test)]
mod assemble;
pub(crate) mod compact;
pub(crate) mod fold;
pub(crate) mod scan;

use dag_runtime::cuda::{Error, Kernel, Launch};

use crate::number::Element;

pub(crate) type Outcome = Result<(), Error>;

/// The elements that one warp scans or compacts.
const SEGMENT: usize = 256;

/// A file of CUDA C beside the calling module, after `common.cuh`.
macro_rules! source {
    ($file:literal) => {
        $crate::device::Source(concat!(
            include_str!("../device/common.cuh"),
            "#line 1 \"",
            $file,
            "\"\n",
            include_str!($file)
        ))
    };
}
pub(crate) use source;

#[derive(Clone, Copy)]
pub(crate) struct Source(pub(crate) &'static str);

impl Source {
    /// A kernel of a source that has no `T`.
    pub(crate) fn kernel(self, name: &'static str) -> Kernel {
        self.typed::<u32>(name)
    }

    pub(crate) fn typed<T: Element>(self, name: &'static str) -> Kernel {
        Kernel::source(name, self.0).options(T::CUDA)
    }

    /// A kernel that does the same for either sign.
    pub(crate) fn unsigned<T: Element>(self, name: &'static str) -> Kernel {
        Kernel::source(name, self.0).options(T::CUDA_UNSIGNED)
    }
}

pub(crate) fn blocks(count: usize) -> Launch {
    Launch::new([count, 1, 1], [256, 1, 1])
}

fn warps(count: usize) -> Launch {
    blocks(count.div_ceil(8))
}
