//! Vector clocks. Operations are laid on chains, each of which is totally ordered.

/// An operation: the `count`th of its chain.
#[derive(Clone, Copy, PartialEq)]
pub struct Stamp {
    pub chain: usize,
    pub count: u64,
}

/// A set of operations that holds all that happen before them: so many of each chain.
#[derive(Clone, Default)]
pub struct Clock(Vec<u64>);

impl Clock {
    pub fn count(&self, chain: usize) -> u64 {
        self.0.get(chain).copied().unwrap_or(0)
    }

    pub fn holds(&self, stamp: Stamp) -> bool {
        self.count(stamp.chain) >= stamp.count
    }

    pub fn covers(&self, other: &Self) -> bool {
        other
            .0
            .iter()
            .enumerate()
            .all(|(chain, &count)| self.count(chain) >= count)
    }

    pub fn add(&mut self, stamp: Stamp) {
        self.0.resize(self.0.len().max(stamp.chain + 1), 0);
        self.0[stamp.chain] = self.0[stamp.chain].max(stamp.count);
    }

    pub fn join(&mut self, other: &Self) {
        for (chain, &count) in other.0.iter().enumerate() {
            self.add(Stamp { chain, count });
        }
    }
}
