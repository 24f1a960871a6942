//! Vector clocks. Operations are partitioned into chains, each of which is totally ordered.

/// An operation: the `count`th of its chain.
#[derive(Clone, Copy, PartialEq)]
pub struct Epoch {
    pub chain: usize,
    pub count: u64,
}

/// A set of operations that is closed under happens-before, as a count for each chain.
#[derive(Clone, Default)]
pub struct VectorClock(Vec<u64>);

impl VectorClock {
    pub fn count(&self, chain: usize) -> u64 {
        self.0.get(chain).copied().unwrap_or(0)
    }

    pub fn holds(&self, epoch: Epoch) -> bool {
        self.count(epoch.chain) >= epoch.count
    }

    pub fn covers(&self, other: &Self) -> bool {
        other
            .0
            .iter()
            .enumerate()
            .all(|(chain, &count)| self.count(chain) >= count)
    }

    pub fn add(&mut self, epoch: Epoch) {
        self.0.resize(self.0.len().max(epoch.chain + 1), 0);
        self.0[epoch.chain] = self.0[epoch.chain].max(epoch.count);
    }

    pub fn join(&mut self, other: &Self) {
        for (chain, &count) in other.0.iter().enumerate() {
            self.add(Epoch { chain, count });
        }
    }
}
