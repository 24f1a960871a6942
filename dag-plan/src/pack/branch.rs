//! What the packing search decides next, and in which order it tries the answers.
//!
//! A *valley* is a run of slices of one height between higher ones. The question is always what
//! lies at the bottom of one slice of a valley: one of the pieces that would rest there, or nothing.
//! The slice asked about has the fewest answers for the number of failures that it has caused.

use super::skyline::Skyline;
use crate::hash::mix;
use std::ops::Range;

/// Higher than any capacity.
const ENDLESS: u64 = u64::MAX / 4;

/// A question, and the answers not yet tried.
pub struct Question {
    /// The pieces that may lie there, best last.
    pub pieces: Vec<usize>,
    /// If none does, these slices rise to this height.
    pub waste: Option<(Range<usize>, u64)>,
    /// The slices whose state rules out every other answer.
    pub blamed: Range<usize>,
}

/// What the search has learned, and how it leans in this attempt.
pub struct Guide {
    /// For each slice, its failures, with recent ones counting more.
    weights: Box<[u64]>,
    increment: u64,
    /// For each piece, how early it is tried.
    priority: Box<[u64]>,
    /// For each piece, the highest load during its life.
    pressure: Box<[u64]>,
    /// A part of more slices than this is far longer than its pieces.
    long: usize,
    /// Scratch: how the number of answers changes from slice to slice.
    answers: Box<[i32]>,
}

#[derive(Clone, Copy)]
struct Valley {
    start: usize,
    end: usize,
    height: u64,
    /// Nothing lies between `height` and this, unless on a piece placed at `height`.
    brim: u64,
}

impl Guide {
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
            answers: vec![0; skyline.slices.len()].into(),
        }
    }

    /// Attempts favour, in turn, large areas, crowded times and long lives, each with some noise.
    pub fn lean(&mut self, skyline: &Skyline, attempt: u64) {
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

    /// The next question about `part`, a run of slices that unplaced pieces tie together.
    pub fn ask(&mut self, skyline: &mut Skyline, part: &Range<usize>) -> Question {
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
                ENDLESS
            };
            let right = if end < part.end {
                skyline.slices[end].height
            } else {
                ENDLESS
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
                pieces += self.answers[at];
                let may_waste = next_height + skyline.slices[at].load <= skyline.capacity;
                // Leaving room in which a piece would fit is never needed.
                if pieces == 0 && (!may_waste || thinnest == ENDLESS && sunken <= valley.brim) {
                    self.fail(at);
                    return valley.question(part, Vec::new(), None);
                }
                let is_central = middle.start <= at && at < middle.end;
                let answers = (pieces as u64 + may_waste as u64) * if is_central { 1 } else { 4 };
                if pieces > 0 && answers * weight < fewest * self.weights[at] {
                    (best, fewest, weight) = (Some((valley, at)), answers, self.weights[at]);
                }
                at += 1;
            }
            if thinnest == ENDLESS {
                return valley.question(part, Vec::new(), Some((start..end, valley.brim)));
            }
        }
        let (valley, at) = best.expect("the lowest slices are a valley");
        self.answer(skyline, part, valley, at)
    }

    /// Counts the answers for each slice, and lowers the brim to the first aligned offset that
    /// matters. Gives the least size that can lie at the bottom, and the lowest top among the rest.
    fn survey(&mut self, skyline: &mut Skyline, valley: &mut Valley) -> (u64, u64) {
        let mut thinnest = ENDLESS;
        let mut sunken = ENDLESS;
        let mut at = valley.start;
        while at <= valley.end {
            self.answers[at] = 0;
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
                || piece.is_twin && !skyline.pieces[index - 1].placed
            {
            } else if piece.rest == valley.height {
                self.answers[piece.start] += 1;
                self.answers[piece.end] -= 1;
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
    fn answer(
        &mut self,
        skyline: &mut Skyline,
        part: &Range<usize>,
        valley: Valley,
        at: usize,
    ) -> Question {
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
                } else if !piece.is_twin || skyline.pieces[index - 1].placed {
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
        valley.question(part, pieces, Some((at..at + 1, next_height)))
    }
}

impl Valley {
    fn question(
        self,
        part: &Range<usize>,
        pieces: Vec<usize>,
        waste: Option<(Range<usize>, u64)>,
    ) -> Question {
        let blamed = self.start.saturating_sub(1).max(part.start)..part.end.min(self.end + 1);
        Question {
            pieces,
            waste,
            blamed,
        }
    }
}
