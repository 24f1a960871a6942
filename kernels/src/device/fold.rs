//! Reductions, as passes that each leave one value a tile.

use dag_runtime::cuda::{Argument, Error, Launch, Mut, Recorder, Ref};

use super::{Outcome, Source, blocks, source};
use crate::array::TILE;
use crate::number::Element;

const SOURCE: Source = source!("fold.cu");

#[derive(Clone, Copy)]
pub(crate) enum Fold {
    Sum,
    Min,
    Max,
}

/// The launch of a kernel that calls `reduce_tile` on `n` elements, and scratch for its partial
/// results.
pub(crate) fn tiles<'r, T: Element>(
    cuda: &mut Recorder<'r>,
    n: usize,
) -> Result<(Launch, Mut<'r, [T]>), Error> {
    let count = n.div_ceil(TILE).max(1);
    Ok((blocks(count), cuda.scratch(count)?))
}

impl Fold {
    /// # Safety
    ///
    /// `result` is a `Mut` with room for one `T`.
    pub(crate) unsafe fn run<'r, T: Element>(
        self,
        cuda: &mut Recorder<'r>,
        mut x: Ref<'r, [T]>,
        result: impl Argument,
    ) -> Outcome {
        let (name, identity) = match self {
            Self::Sum => ("fold_sum", T::zeroed()),
            Self::Min => ("fold_min", T::HIGHEST),
            Self::Max => ("fold_max", T::LOWEST),
        };
        let kernel = SOURCE.typed::<T>(name);
        while x.len() > TILE {
            let (launch, partial) = tiles::<T>(cuda, x.len())?;
            // SAFETY: it reads `x.len()` elements, and writes one for each block.
            unsafe { cuda.launch(kernel, launch, (x, x.len(), identity, partial)) }?;
            x = partial.as_ref();
        }
        // SAFETY: as above, with one block.
        unsafe { cuda.launch(kernel, blocks(1), (x, x.len(), identity, result)) }
    }
}
