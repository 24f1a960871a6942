//! First fit: each block in turn takes the lowest offset that its conflicts leave.

use super::{Block, Conflicts, Packing};
use crate::budget::Budget;
use crate::hash::mix;
use crate::topology::sorted_by_key;

/// The best of several orders: by size, by alignment, and then with the blocks that ended up too
/// high moved forward. Stops at `enough`, or after `rounds`.
pub fn best(
    blocks: &[Block],
    conflicts: &Conflicts,
    enough: u64,
    rounds: u64,
    budget: &mut Budget,
) -> Packing {
    let mut order = by_size(blocks);
    let mut best = first_fit(blocks, conflicts, &order, &[], budget);
    if best.bytes > enough
        && blocks
            .iter()
            .any(|block| block.bytes % blocks[0].align != 0 || block.align != blocks[0].align)
    {
        let padding = |block: Block| block.bytes.next_multiple_of(block.align) - block.bytes;
        let mut order = order.clone();
        order.sort_by_key(|&index| (!blocks[index].align, padding(blocks[index])));
        best = best.or_smaller(first_fit(blocks, conflicts, &order, &[], budget));
    }
    let mut last = best.clone();
    for round in 0..rounds {
        if best.bytes <= enough || budget.is_spent() {
            break;
        }
        let place = |at: usize| {
            let is_high = last.offsets[order[at]] + blocks[order[at]].bytes >= best.bytes;
            let jump = if is_high {
                mix(round << 32 | at as u64) % (at as u64 + 1) + 1
            } else {
                0
            };
            at as u64 + 1 - jump
        };
        order = sorted_by_key(order.len(), place)
            .into_iter()
            .map(|at| order[at])
            .collect();
        budget.spend(60 * order.len());
        last = first_fit(blocks, conflicts, &order, &[], budget);
        best = best.or_smaller(last.clone());
    }
    best
}

/// The blocks, largest first.
pub fn by_size(blocks: &[Block]) -> Vec<usize> {
    sorted_by_key(blocks.len(), |index| !blocks[index].bytes)
}

/// Places the blocks in `order`. The first few take the offsets in `given`.
pub fn first_fit(
    blocks: &[Block],
    conflicts: &Conflicts,
    order: &[usize],
    given: &[u64],
    budget: &mut Budget,
) -> Packing {
    const UNPLACED: u64 = u64::MAX;
    let mut offsets = vec![UNPLACED; blocks.len()].into_boxed_slice();
    // For each block, the bytes that its conflicts have taken, as sorted ranges that do not touch.
    let taken = &mut vec![Vec::new(); blocks.len()][..];
    for (position, &index) in order.iter().enumerate() {
        let block = blocks[index];
        let mut offset = 0;
        for (start, end) in std::mem::take(&mut taken[index]) {
            if offset + block.bytes <= start {
                break;
            }
            offset = block.above(end);
        }
        let offset = given.get(position).copied().unwrap_or(offset);
        offsets[index] = offset;
        let mut others = &conflicts[index][..];
        budget.spend(40 + 6 * others.len());
        while let &[other, ref rest @ ..] = others {
            others = rest;
            if offsets[other] == UNPLACED && block.bytes > 0 {
                cover(&mut taken[other], offset, offset + block.bytes);
            }
        }
    }
    Packing::new(blocks, offsets.into())
}

fn cover(ranges: &mut Vec<(u64, u64)>, start: u64, end: u64) {
    let list = ranges.as_mut_slice();
    let mut first = 0;
    let mut past = list.len();
    while first < past {
        let middle = (first + past) / 2;
        if list[middle].1 < start {
            first = middle + 1;
        } else {
            past = middle;
        }
    }
    while past < list.len() && list[past].0 <= end {
        past += 1;
    }
    if first == past {
        return ranges.insert(first, (start, end));
    }
    if start < list[first].0 {
        list[first].0 = start;
    }
    list[first].1 = if end > list[past - 1].1 {
        end
    } else {
        list[past - 1].1
    };
    if past > first + 1 {
        ranges.drain(first + 1..past);
    }
}
