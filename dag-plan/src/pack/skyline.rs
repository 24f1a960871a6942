//! A packing in progress, built from the bottom up.
//!
//! Time is cut into slices. Each has a height, below which nothing more will be placed. Any packing
//! can be lowered until each block rests on another or on the ground, so only those are built.

use super::{Block, Interval};
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Piece {
    /// It lives in the slices `start..end`.
    pub start: usize,
    pub end: usize,
    pub block: Block,
    pub placed: bool,
    /// The offset at which it would rest on what is placed; once placed, its offset.
    pub rest: u64,
    /// The least offset that it can still have. Above `rest`, it needs something new to rest on.
    pub low: u64,
    /// Whether the previous piece is identical. That one is placed first, to break the symmetry.
    pub is_duplicate: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Slice {
    pub height: u64,
    /// The bytes still to be placed in it.
    pub load: u64,
    /// The unplaced pieces that live on into the next slice.
    pub crossing: usize,
    /// The first piece that starts here or later.
    pub first: usize,
    /// The piece that last showed that `load` can start low enough.
    witness: usize,
}

pub struct Skyline {
    pub capacity: u64,
    /// Sorted by start.
    pub pieces: Box<[Piece]>,
    /// With an empty one at the end.
    pub slices: Box<[Slice]>,
    /// A piece, and its earlier `rest` and `low`.
    trail: Vec<(usize, u64, u64)>,
    /// Budget steps used and not yet charged.
    pub work: usize,
}

/// What it takes to undo a change.
pub struct Change {
    pub slices: Range<usize>,
    /// The slices in which some piece was affected.
    pub reach: Range<usize>,
    piece: Option<usize>,
    height: u64,
    trail: usize,
}

impl Skyline {
    /// `items` are sorted by interval, and none is empty. Their load is within `capacity`.
    pub fn new(items: &[(Interval, Block)], capacity: u64) -> Self {
        // A slice begins only where a start follows an end: the others add no constraint.
        let mut ends: Vec<_> = items.iter().map(|(interval, _)| interval.end).collect();
        ends.sort_unstable();
        let mut times = Vec::new();
        let mut ended = 0;
        for (interval, _) in items {
            let now_ended = ends.partition_point(|&end| end <= interval.start);
            if std::mem::replace(&mut ended, now_ended) == now_ended {
                times.pop();
            }
            times.push(interval.start);
        }
        let slice = |time: usize| times.partition_point(|&other| other < time);
        let piece = |(index, &(interval, block)): (usize, &(Interval, Block))| Piece {
            start: slice(interval.start),
            end: slice(interval.end),
            block,
            placed: false,
            rest: 0,
            low: 0,
            is_duplicate: index > 0 && items[index - 1] == (interval, block),
        };
        let pieces: Box<[_]> = items.iter().enumerate().map(piece).collect();

        let mut leaving = vec![(0, 0); times.len() + 1];
        let mut next = 0;
        let mut load = 0;
        let mut live = 0;
        let mut slices = vec![Slice::default(); times.len() + 1];
        for (at, slice) in slices.iter_mut().enumerate() {
            slice.first = next;
            while let Some(piece) = pieces.get(next).filter(|piece| piece.start == at) {
                let last = &mut leaving[piece.end - 1];
                *last = (last.0 + piece.block.bytes, last.1 + 1);
                (next, load, live) = (next + 1, load + piece.block.bytes, live + 1);
            }
            slice.load = load;
            (load, live) = (load - leaving[at].0, live - leaving[at].1);
            slice.crossing = live;
        }
        Self {
            capacity,
            pieces,
            slices: slices.into(),
            trail: Vec::new(),
            work: 150 * items.len(),
        }
    }

    /// Places a piece where it rests. `part` holds every unplaced piece that overlaps it.
    pub fn place(&mut self, index: usize, part: &Range<usize>) -> Change {
        self.set_placed(index, true);
        let piece = self.pieces[index];
        self.lift(
            piece.start..piece.end,
            piece.rest + piece.block.bytes,
            Some(index),
            part,
        )
    }

    /// Raises slices of one height to `top`: by a piece, or else by leaving their bytes unused.
    pub fn lift(
        &mut self,
        slices: Range<usize>,
        top: u64,
        piece: Option<usize>,
        part: &Range<usize>,
    ) -> Change {
        let height = self.slices[slices.start].height;
        let trail = self.trail.len();
        self.set_height(&slices, top);
        let mut start = slices.start;
        let mut end = slices.end;
        let is_solid = piece.is_some();
        let mut index = self.slices[part.start].first;
        let past = self.slices[slices.end].first;
        self.work += past - index + 3 * (end - start);
        while index < past {
            let other = &mut self.pieces[index];
            if !other.placed
                && other.end > slices.start
                && (other.low < top || is_solid && other.rest < top)
            {
                self.trail.push((index, other.rest, other.low));
                let above = other.block.above(top);
                other.rest = if is_solid { above } else { other.rest };
                other.low = if above > other.low { above } else { other.low };
                start = if other.start < start {
                    other.start
                } else {
                    start
                };
                end = if other.end > end { other.end } else { end };
            }
            index += 1;
        }
        self.work += 8 * (self.trail.len() - trail);
        Change {
            slices,
            reach: start..end,
            piece,
            height,
            trail,
        }
    }

    pub fn undo(&mut self, change: &Change) {
        self.set_height(&change.slices, change.height);
        let mut entries = &self.trail[change.trail..];
        while let &[(index, rest, low), ref others @ ..] = entries {
            entries = others;
            (self.pieces[index].rest, self.pieces[index].low) = (rest, low);
        }
        self.trail.truncate(change.trail);
        if let Some(index) = change.piece {
            self.set_placed(index, false);
        }
    }

    /// A slice in `reach` whose load cannot start low enough to fit.
    pub fn overfull(&mut self, reach: &Range<usize>, part: &Range<usize>) -> Option<usize> {
        let mut at = reach.start;
        let mut previous = 0;
        let first = self.slices[part.start].first;
        self.work += 2 * (reach.end - at);
        while at < reach.end {
            let Slice {
                load, mut witness, ..
            } = self.slices[at];
            if load > 0 {
                let room = self.capacity - load;
                let mut next = first;
                loop {
                    let piece = &self.pieces[witness];
                    if !piece.placed && piece.end > at && piece.start <= at && piece.low <= room {
                        break;
                    } else if witness != previous && next == first {
                        witness = previous;
                    } else if next < self.slices[at + 1].first {
                        (witness, next) = (next, next + 1);
                    } else {
                        self.work += next - first;
                        return Some(at);
                    }
                }
                self.work += next - first;
                (self.slices[at].witness, previous) = (witness, witness);
            }
            at += 1;
        }
        None
    }

    /// The slices whose state makes slice `at` overfull.
    pub fn explain(&mut self, at: usize, part: &Range<usize>) -> Range<usize> {
        let room = self.capacity - self.slices[at].load;
        // Heights alone give the reason, unless alignment took a piece over the limit.
        let is_high = |slice: &usize| self.slices[*slice].height > room;
        let left = (part.start..=at).rev().find(is_high);
        let right = (at..part.end).find(is_high);
        let mut conflict_set = at..at + 1;
        let pieces = &self.pieces[self.slices[part.start].first..self.slices[at + 1].first];
        for piece in pieces
            .iter()
            .filter(|piece| !piece.placed && piece.end > at)
        {
            let left = left.filter(|&slice| slice >= piece.start);
            let right = right.filter(|&slice| slice < piece.end);
            let needed = match (left, right) {
                (_, Some(right)) if right < conflict_set.end => continue,
                (Some(slice), _) | (_, Some(slice)) => slice..slice + 1,
                (None, None) => piece.start..piece.end,
            };
            conflict_set = conflict_set.start.min(needed.start)..conflict_set.end.max(needed.end);
        }
        self.work += 4 * (pieces.len() + part.len());
        conflict_set
    }

    fn set_height(&mut self, slices: &Range<usize>, height: u64) {
        let mut at = slices.start;
        while at < slices.end {
            self.slices[at].height = height;
            at += 1;
        }
    }

    fn set_placed(&mut self, index: usize, placed: bool) {
        self.pieces[index].placed = placed;
        let Piece {
            start: mut at,
            end,
            block,
            ..
        } = self.pieces[index];
        while at < end {
            let slice = &mut self.slices[at];
            at += 1;
            if placed {
                slice.load -= block.bytes;
                slice.crossing -= (at < end) as usize;
            } else {
                slice.load += block.bytes;
                slice.crossing += (at < end) as usize;
            }
        }
    }
}
