//! The packing search's branching heuristic: which decision comes next, and its candidates' order.
//!
//! A *valley* is a run of slices of one height between higher ones. Each decision picks what lies
//! at the bottom of one slice of a valley: one of the pieces that would rest there, or nothing. It
//! takes the slice with the fewest candidates per past failure, as dom/wdeg does.

use super::skyline::Skyline;
use crate::hash::mix;
use std::ops::Range;

/// Higher than any capacity.
const INFINITE: u64 = u64::MAX / 4;

/// A branching point, and its untried candidates.
pub struct Decision {
    /// The pieces that may lie there, best last.
    pub pieces: Vec<usize>,
    /// If none does, these slices rise to this height.
    pub waste: Option<(Range<usize>, u64)>,
    /// The conflict set: the slices whose state rules out every other candidate.
    pub conflict_set: Range<usize>,
}

/// The failure weights, which outlast restarts, and this attempt's priorities.
pub struct Brancher {
    /// For each slice, its failures, with recent ones counting more.
    weights: Box<[u64]>,
    increment: u64,
    /// For each piece, how early it is tried.
    priority: Box<[u64]>,
    /// For each piece, the highest load during its interval.
    pressure: Box<[u64]>,
    /// A part of more slices than this is far longer than its pieces.
    long: usize,
    /// Scratch: how the number of candidates changes from slice to slice.
    candidates: Box<[i32]>,
}

#[derive(Clone, Copy)]
struct Valley {
    start: usize,
    end: usize,
    height: u64,
    /// Nothing lies between `height` and this, unless on a piece placed at `height`.
    brim: u64,
}

impl Brancher {
    pub fn new(skyline: &mut Skyline) -> Self {
        let pressure = |piece: &super::skyline::Piece| {
            let mut at = piece.start;
            let mut most = 0;
            while at < piece.end {
                let load = skyline.slices[at].load;
                (at, most) = (at + 1, if load > most { load } else { most });
            }
            most
        };
        let length: usize = skyline
            .pieces
            .iter()
            .map(|piece| piece.end - piece.start)
            .sum();
        let pressure = skyline.pieces.iter().map(pressure).collect();
        skyline.work += length;
        Self {
            weights: vec![1 << 10; skyline.slices.len()].into(),
            increment: 1 << 10,
            priority: vec![0; skyline.pieces.len()].into(),
            pressure,
            long: 32 * length / skyline.pieces.len(),
            candidates: vec![0; skyline.slices.len()].into(),
        }
    }

    /// Attempts alternately favour large areas, high loads and long intervals, each with some
    /// noise.
    pub fn reprioritise(&mut self, skyline: &Skyline, attempt: u64) {
        for (index, piece) in skyline.pieces.iter().enumerate() {
            let share =
                |bytes: u64| (u128::from(bytes) * 65536 / u128::from(skyline.capacity)) as u64;
            let noise = 100 + mix(attempt << 32 | index as u64) % 50;
            let length = (piece.end - piece.start) as u64 * noise;
            self.priority[index] = match attempt % 3 {
                1 => length * (share(piece.block.bytes) + 1),
                2 => (share(self.pressure[index]) << 32) + length,
                _ => (length << 17) + share(piece.block.bytes),
            };
        }
    }

    pub fn fail(&mut self, slice: usize) {
        self.weights[slice] += self.increment;
        self.increment += self.increment / 100;
        if self.increment > 1 << 30 {
            self.increment >>= 16;
            self.weights
                .iter_mut()
                .for_each(|weight| *weight = (*weight >> 16) + 1);
        }
    }

    pub fn weight(&self, slice: usize) -> u64 {
        self.weights[slice]
    }

    /// The next decision in `part`, a run of slices that unplaced pieces connect.
    pub fn decide(&mut self, skyline: &mut Skyline, part: &Range<usize>) -> Decision {
        let mut best = None;
        let mut fewest = 1;
        let mut weight = 0;
        let mut end = part.start;
        // Working from its middle soon cuts a long part in two, which keeps the search near-linear.
        let margin = if part.len() > self.long {
            part.len() * 3 / 8
        } else {
            0
        };
        let middle = part.start + margin..part.end - margin;
        skyline.work += 100 + part.end - end;
        while end < part.end {
            let start = end;
            let height = skyline.slices[end].height;
            while end < part.end && skyline.slices[end].height == height {
                end += 1;
            }
            let left = if start > part.start {
                skyline.slices[start - 1].height
            } else {
                INFINITE
            };
            let right = if end < part.end {
                skyline.slices[end].height
            } else {
                INFINITE
            };
            if left < height || right < height {
                continue;
            }
            let mut valley = Valley {
                start,
                end,
                height,
                brim: left.min(right),
            };
            let (thinnest, sunken) = self.survey(skyline, &mut valley);
            let next_height = valley.brim.min(height + thinnest);

            let mut at = start;
            let mut pieces = 0;
            while at < end {
                pieces += self.candidates[at];
                let may_waste = next_height + skyline.slices[at].load <= skyline.capacity;
                // Leaving room in which a piece would fit is never needed.
                if pieces == 0 && (!may_waste || thinnest == INFINITE && sunken <= valley.brim) {
                    self.fail(at);
                    return valley.decision(part, Vec::new(), None);
                }
                let is_central = middle.start <= at && at < middle.end;
                let candidates =
                    (pieces as u64 + may_waste as u64) * if is_central { 1 } else { 4 };
                if pieces > 0 && candidates * weight < fewest * self.weights[at] {
                    (best, fewest, weight) = (Some((valley, at)), candidates, self.weights[at]);
                }
                at += 1;
            }
            if thinnest == INFINITE {
                return valley.decision(part, Vec::new(), Some((start..end, valley.brim)));
            }
        }
        let (valley, at) = best.expect("the lowest slices are a valley");
        self.decision_at(skyline, part, valley, at)
    }

    /// Counts the candidates for each slice, and lowers the brim to the first aligned offset that
    /// matters. Gives the least size that can lie at the bottom, and the lowest top among the rest.
    fn survey(&mut self, skyline: &mut Skyline, valley: &mut Valley) -> (u64, u64) {
        let mut thinnest = INFINITE;
        let mut sunken = INFINITE;
        let mut at = valley.start;
        while at <= valley.end {
            self.candidates[at] = 0;
            at += 1;
        }
        let mut index = skyline.slices[valley.start].first;
        let past = skyline.slices[valley.end].first;
        skyline.work += 10 + 2 * (past - index) + 3 * (valley.end - valley.start);
        while index < past {
            let piece = &skyline.pieces[index];
            let bytes = piece.block.bytes;
            if piece.placed
                || piece.end > valley.end
                || piece.is_duplicate && !skyline.pieces[index - 1].placed
            {
            } else if piece.rest == valley.height {
                self.candidates[piece.start] += 1;
                self.candidates[piece.end] -= 1;
                thinnest = if bytes < thinnest { bytes } else { thinnest };
            } else if piece.rest > valley.height {
                valley.brim = valley.brim.min(piece.rest);
            } else if piece.rest + bytes < sunken {
                sunken = piece.rest + bytes;
            }
            index += 1;
        }
        (thinnest, sunken)
    }

    /// Pieces that meet the valley's walls, and end level with them, come first.
    fn decision_at(
        &mut self,
        skyline: &mut Skyline,
        part: &Range<usize>,
        valley: Valley,
        at: usize,
    ) -> Decision {
        let mut ranked = Vec::new();
        let mut next_height = valley.brim;
        let mut index = skyline.slices[valley.start].first;
        let past = skyline.slices[valley.end].first;
        skyline.work += past - index;
        while index < past {
            let piece = &skyline.pieces[index];
            if !piece.placed && piece.end <= valley.end && piece.rest == valley.height {
                let top = valley.height + piece.block.bytes;
                if piece.start > at || piece.end <= at {
                    next_height = if top < next_height { top } else { next_height };
                } else if !piece.is_duplicate || skyline.pieces[index - 1].placed {
                    let mut fit = 0;
                    if piece.start == valley.start {
                        fit += 1
                            + (piece.start > part.start
                                && skyline.slices[piece.start - 1].height == top)
                                as u64;
                    }
                    if piece.end == valley.end {
                        fit += 1
                            + (piece.end < part.end && skyline.slices[piece.end].height == top)
                                as u64;
                    }
                    ranked.push(((fit << 60 | self.priority[index]) as u128) << 64 | index as u128);
                }
            }
            index += 1;
        }
        skyline.work += 30 * ranked.len();
        ranked.sort_unstable();
        let pieces = ranked.into_iter().map(|key| key as u64 as usize).collect();
        valley.decision(part, pieces, Some((at..at + 1, next_height)))
    }
}

impl Valley {
    fn decision(
        self,
        part: &Range<usize>,
        pieces: Vec<usize>,
        waste: Option<(Range<usize>, u64)>,
    ) -> Decision {
        let conflict_set = self.start.saturating_sub(1).max(part.start)..part.end.min(self.end + 1);
        Decision {
            pieces,
            waste,
            conflict_set,
        }
    }
}
