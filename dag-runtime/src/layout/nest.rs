//! Bodies and children, whose arenas are buffers of the graph around them.

use super::{Extent, Placement, max};

impl Extent {
    /// Grows to hold one more body, and returns that body's offset. Only one body of a node runs at
    /// a time, so they may `share` their bytes.
    pub const fn hold<const BUFFERS: usize>(
        &mut self,
        body: &Placement<BUFFERS>,
        share: bool,
    ) -> usize {
        let extent = Self {
            bytes: body.bytes,
            align: body.align,
        };
        let offset = if share {
            0
        } else {
            extent.start_from(self.bytes)
        };
        self.bytes = max(self.bytes, offset.saturating_add(body.bytes));
        self.align = max(self.align, body.align);
        offset
    }
}

/// The extents of one scope's buffers.
#[must_use]
pub const fn pick<const SOME: usize>(all: &[Extent], buffers: &[usize; SOME]) -> [Extent; SOME] {
    let mut picked = [Extent::EMPTY; SOME];
    let mut i = 0;
    while i < SOME {
        picked[i] = all[buffers[i]];
        i += 1;
    }
    picked
}

impl<const BUFFERS: usize> Placement<BUFFERS> {
    /// The placement of all buffers, from that of the outermost scope's.
    #[must_use]
    pub const fn around<const SOME: usize>(buffers: &[usize; SOME], top: &Placement<SOME>) -> Self {
        let mut all = Self {
            offsets: [0; BUFFERS],
            sizes: [0; BUFFERS],
            bytes: top.bytes,
            align: top.align,
        };
        all.nest(0, buffers, top);
        all
    }

    /// Puts a scope's buffers at `base`.
    pub const fn nest<const SOME: usize>(
        &mut self,
        base: usize,
        buffers: &[usize; SOME],
        scope: &Placement<SOME>,
    ) {
        let mut i = 0;
        while i < SOME {
            self.sizes[buffers[i]] = scope.sizes[i];
            self.offsets[buffers[i]] = base.saturating_add(scope.offsets[i]);
            i += 1;
        }
    }
}
