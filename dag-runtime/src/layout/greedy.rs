//! The second opinion on a guessed shape: largest slot first, each in the lowest gap that fits.

use super::{Extent, Packing, max};

pub(super) const fn pack<const SLOTS: usize>(
    slots: &[Extent; SLOTS],
    conflicts: &[u8],
) -> Packing<SLOTS> {
    let by_size = largest_first(slots);
    let mut offsets = [0; SLOTS];
    let mut by_offset = [0; SLOTS];
    let (mut placed, mut bytes) = (0, 0);
    while placed < SLOTS {
        let slot = by_size[placed];
        let (mut start, mut end) = (0, slots[slot].bytes);
        let mut i = 0;
        while i < placed && offsets[by_offset[i]] < end {
            let other = by_offset[i];
            let bit = slot * SLOTS + other;
            if conflicts[bit / 8] >> (bit % 8) & 1 == 1 {
                let above = offsets[other].saturating_add(slots[other].bytes);
                start = slots[slot].start_from(max(start, above));
                end = start.saturating_add(slots[slot].bytes);
            }
            i += 1;
        }
        offsets[slot] = start;
        bytes = max(bytes, end);

        i = placed;
        while i > 0 && offsets[by_offset[i - 1]] > start {
            by_offset[i] = by_offset[i - 1];
            i -= 1;
        }
        by_offset[i] = slot;
        placed += 1;
    }
    Packing { offsets, bytes }
}

const fn largest_first<const SLOTS: usize>(slots: &[Extent; SLOTS]) -> [usize; SLOTS] {
    let mut sorted = [0; SLOTS];
    let mut slot = 0;
    while slot < SLOTS {
        let mut i = slot;
        while i > 0 && slots[sorted[i - 1]].bytes < slots[slot].bytes {
            sorted[i] = sorted[i - 1];
            i -= 1;
        }
        sorted[i] = slot;
        slot += 1;
    }
    sorted
}
