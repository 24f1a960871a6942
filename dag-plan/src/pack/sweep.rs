//! A best-fit allocator run through time, for when there are too many conflicts to list.
//!
//! Each stream has its own view of which bytes are free. A block leaves every view when it is
//! placed, and returns to each at the position from which that stream follows all its uses.

use super::{Block, Packing};
use crate::topology::sorted_by_key;
use std::collections::{BTreeMap, BTreeSet};

/// `births` gives each block's position, in rising order, and its stream. `free` gives, for each
/// stream and block, the position from which that stream may reuse it.
pub fn allocate(blocks: &[Block], births: &[(usize, usize)], free: &[Vec<usize>]) -> Packing {
    let by_position = |free: &Vec<usize>| {
        sorted_by_key(blocks.len(), |index| free[index])
            .into_iter()
            .peekable()
    };
    let mut returns: Vec<_> = free.iter().map(by_position).collect();
    let mut views: Vec<_> = free.iter().map(|_| Gaps::new()).collect();
    // The block that last had the bytes from each offset to the next.
    let mut owners = BTreeMap::from([(0, None)]);
    let mut offsets = vec![0; blocks.len()];
    for (index, (&block, &(position, stream))) in blocks.iter().zip(births).enumerate() {
        while let Some(dead_ends) =
            returns[stream].next_if(|&dead_ends| free[stream][dead_ends] <= position)
        {
            // Bytes that another stream has reused come back with their new owner.
            let parts =
                || owners.range(offsets[dead_ends]..=offsets[dead_ends] + blocks[dead_ends].bytes);
            for ((&start, &owner), (&end, _)) in parts().zip(parts().skip(1)) {
                if owner == Some(dead_ends) {
                    views[stream].release(start, end);
                }
            }
        }
        if block.bytes > 0 {
            let start = views[stream].best_fit(block);
            let end = start + block.bytes;
            views.iter_mut().for_each(|view| view.reserve(start, end));
            let beyond = owners
                .range(..=end)
                .next_back()
                .and_then(|(_, &owner)| owner);
            while let Some((&inner, _)) = owners.range(start..end).next() {
                owners.remove(&inner);
            }
            owners.extend([(start, Some(index)), (end, beyond)]);
            offsets[index] = start;
        }
    }
    Packing::new(blocks, offsets)
}

/// Ranges of free bytes that do not touch. The last is in effect unbounded.
struct Gaps {
    end_by_start: BTreeMap<u64, u64>,
    by_size: BTreeSet<(u64, u64)>,
}

impl Gaps {
    fn new() -> Self {
        let mut gaps = Self {
            end_by_start: BTreeMap::new(),
            by_size: BTreeSet::new(),
        };
        gaps.insert(0, u64::MAX);
        gaps
    }

    fn best_fit(&self, block: Block) -> u64 {
        // Alignment may rule out any number of gaps, so only a few are tried before the last.
        let mut gaps = self
            .by_size
            .range((block.bytes, 0)..)
            .take(8)
            .chain(self.by_size.last());
        let gap = gaps.find(|&&(size, start)| block.above(start) + block.bytes <= start + size);
        block.above(gap.expect("the last gap holds anything").1)
    }

    fn reserve(&mut self, start: u64, end: u64) {
        while let Some((&from, &to)) = self.end_by_start.range(..end).next_back() {
            if to <= start {
                break;
            }
            self.remove(from, to);
            self.insert(from, start);
            self.insert(end, to);
        }
    }

    fn release(&mut self, mut start: u64, mut end: u64) {
        while let Some((&from, &to)) = self.end_by_start.range(..=end).next_back() {
            if to < start {
                break;
            }
            self.remove(from, to);
            (start, end) = (start.min(from), end.max(to));
        }
        self.insert(start, end);
    }

    fn insert(&mut self, start: u64, end: u64) {
        if start < end {
            self.end_by_start.insert(start, end);
            self.by_size.insert((end - start, start));
        }
    }

    fn remove(&mut self, start: u64, end: u64) {
        self.end_by_start.remove(&start);
        self.by_size.remove(&(end - start, start));
    }
}
