//! A fallback for a shape that was chosen at guessed sizes: first fit, largest slot first.

use super::{Extent, Packing, max};

/// Gives up once it needs `to_beat` bytes, and then only `bytes` means anything.
pub(super) const fn pack<const SLOTS: usize>(
    slots: &[Extent; SLOTS],
    conflicts: &[u8],
    to_beat: usize,
) -> Packing<SLOTS> {
    let mut lists = [0; SLOTS];
    let mut by_size = [(0, 0); SLOTS];
    let mut slot = 0;
    let mut at = 0;
    while slot < SLOTS {
        lists[slot] = at;
        by_size[slot] = (!slots[slot].bytes, slot);
        at += 2 + 2 * count(conflicts, at);
        slot += 1;
    }
    sort(&mut by_size, SLOTS);

    // A slot that is not yet placed ends at 0.
    let mut offsets = [0; SLOTS];
    let mut ends = [0; SLOTS];
    let mut taken = [(0, 0); SLOTS];
    let mut placed = 0;
    let mut bytes = 0;
    while placed < SLOTS && bytes < to_beat {
        let slot = by_size[placed].1;
        let last = lists[slot] + 2 * count(conflicts, lists[slot]);
        let mut at = lists[slot];
        let mut count = 0;
        while at < last {
            at += 2;
            // Inlined by hand, since const evaluation of a call is slow.
            let other = conflicts[at] as usize | ((conflicts[at + 1] as usize) << 8);
            if ends[other] > 0 {
                taken[count] = (offsets[other], ends[other]);
                count += 1;
            }
        }
        sort(&mut taken, count);

        let mut start = 0;
        let mut end = slots[slot].bytes;
        let mut next = 0;
        while next < count && taken[next].0 < end {
            if taken[next].1 > start {
                start = slots[slot].start_from(taken[next].1);
                end = start.saturating_add(slots[slot].bytes);
            }
            next += 1;
        }
        offsets[slot] = start;
        ends[slot] = end;
        bytes = max(bytes, end);
        placed += 1;
    }
    Packing { offsets, bytes }
}

/// The length of the list that starts at byte `at`.
const fn count(conflicts: &[u8], at: usize) -> usize {
    u16::from_le_bytes([conflicts[at], conflicts[at + 1]]) as usize
}

/// Shell sort of the first `len` pairs, since `core` has no `const` sort.
const fn sort(pairs: &mut [(usize, usize)], len: usize) {
    let mut gap = 1;
    while gap < len / 3 {
        gap = 3 * gap + 1;
    }
    while gap > 0 {
        let mut next = gap;
        while next < len {
            let pair = pairs[next];
            let mut at = next;
            while at >= gap {
                let other = pairs[at - gap];
                if other.0 < pair.0 || other.0 == pair.0 && other.1 <= pair.1 {
                    break;
                }
                pairs[at] = other;
                at -= gap;
            }
            pairs[at] = pair;
            next += 1;
        }
        gap /= 3;
    }
}

#[cfg(test)]
mod tests {
    extern crate std;

    use super::*;
    use std::vec::Vec;

    /// Enough that a slot's index needs both of its bytes.
    const SLOTS: usize = 300;

    #[test]
    fn each_slot_gets_the_lowest_offset_that_larger_ones_leave() {
        let scramble = |number: usize| (number * 7919 + number * number * 31) % 1009;
        let slots: [Extent; SLOTS] = core::array::from_fn(|slot| Extent {
            bytes: scramble(slot) % 23,
            align: 1 << (slot % 4),
        });
        let conflict = |a: usize, b: usize| a != b && scramble(a * b + a + b) < 200;
        let mut table = Vec::new();
        for slot in 0..SLOTS {
            let others: Vec<_> = (0..SLOTS).filter(|&other| conflict(slot, other)).collect();
            let entries = [others.len()].into_iter().chain(others);
            table.extend(entries.flat_map(|entry| (entry as u16).to_le_bytes()));
        }

        let Packing { offsets, bytes } = pack(&slots, &table, usize::MAX);
        let end = |slot: usize| offsets[slot] + slots[slot].bytes;
        assert_eq!(Some(bytes), (0..SLOTS).map(end).max());
        for (slot, extent) in slots.iter().enumerate() {
            let is_earlier = |other: usize| (slots[other].bytes, slot) > (extent.bytes, other);
            let is_free = |&start: &usize| {
                let mut rivals =
                    (0..SLOTS).filter(|&other| is_earlier(other) && conflict(slot, other));
                rivals.all(|other| end(other) <= start || start + extent.bytes <= offsets[other])
            };
            assert_eq!(
                Some(offsets[slot]),
                (0..).step_by(extent.align).find(is_free)
            );
        }
    }
}
