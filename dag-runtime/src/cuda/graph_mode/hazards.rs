//! The edges of a CUDA graph: the plan's own, and those that sharing bytes adds.
//!
//! Steps come in an order in which the layout is safe. Keeping that order between any two steps
//! that touch the same bytes, where one writes, keeps it safe and leaves all else parallel.

use core::ops::Range;
use std::vec::Vec;

struct Access {
    bytes: Range<u64>,
    write: bool,
    step: usize,
}

#[derive(Default)]
pub(super) struct Hazards {
    accesses: Vec<Access>,
    /// For each finished step, a bit for each step that it follows.
    ancestors: Vec<Vec<u64>>,
    /// The steps that the current one must follow.
    needs: Vec<usize>,
}

impl Hazards {
    /// The index of the current step.
    pub(super) fn step(&self) -> usize {
        self.ancestors.len()
    }

    pub(super) fn follow(&mut self, step: usize) {
        self.needs.push(step);
    }

    pub(super) fn touch(&mut self, address: u64, bytes: usize, write: bool) {
        let bytes = address..address + bytes as u64;
        let step = self.step();
        if bytes.is_empty() {
            return;
        }
        self.accesses.retain(|earlier| {
            let overlaps = earlier.bytes.start < bytes.end && bytes.start < earlier.bytes.end;
            if overlaps && (write || earlier.write) && earlier.step != step {
                self.needs.push(earlier.step);
            }
            // Forget an access that this write covers: a later conflict with it also conflicts with
            // the write, which follows it.
            !(write && bytes.start <= earlier.bytes.start && earlier.bytes.end <= bytes.end)
        });
        self.accesses.push(Access { bytes, write, step });
    }

    /// The current step's dependencies, after transitive reduction.
    pub(super) fn edges(&self) -> Vec<usize> {
        self.reduce().0
    }

    pub(super) fn finish_step(&mut self) {
        let ancestors = self.reduce().1;
        self.ancestors.push(ancestors);
        self.needs.clear();
    }

    fn reduce(&self) -> (Vec<usize>, Vec<u64>) {
        let mut needs = self.needs.clone();
        needs.sort_unstable_by(|a, b| b.cmp(a));
        let mut implied = std::vec![0_u64; self.step().div_ceil(64)];
        needs.retain(|&step| {
            let new = implied[step / 64] >> (step % 64) & 1 == 0;
            if new {
                implied[step / 64] |= 1 << (step % 64);
                implied
                    .iter_mut()
                    .zip(&self.ancestors[step])
                    .for_each(|(all, more)| *all |= more);
            }
            new
        });
        (needs, implied)
    }
}

#[cfg(test)]
mod tests {
    use super::Hazards;

    #[test]
    fn a_write_follows_the_readers_of_its_bytes_and_nothing_implied() {
        let mut hazards = Hazards::default();
        let mut step = |accesses: &[(u64, usize, bool)]| {
            accesses
                .iter()
                .for_each(|&(address, bytes, write)| hazards.touch(address, bytes, write));
            let edges = hazards.edges();
            hazards.finish_step();
            edges
        };
        assert!(step(&[(0, 8, true)]).is_empty());
        assert_eq!(step(&[(0, 8, false), (8, 8, true)]), [0]);
        assert_eq!(step(&[(0, 8, false), (16, 8, true)]), [0]);
        assert_eq!(step(&[(4, 2, true)]), [2, 1]);
        assert_eq!(step(&[(0, 2, true)]), [2, 1]);
        assert!(step(&[(24, 8, true), (4, 0, true)]).is_empty());
    }
}
