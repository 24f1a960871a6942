//! Hashing that is the same on every machine, and quick when unoptimised.

/// Scrambles a number (SplitMix64). Successive numbers give a random sequence.
pub fn mix(value: u64) -> u64 {
    let x = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// The states that a search has visited, stored as well-mixed hashes.
///
/// A collision could only hide a better plan, never make one unsafe. The standard set would hash
/// each key again, which unoptimised takes longer than the search around it.
pub struct VisitedSet {
    /// Open addressing; 0 marks an empty bucket.
    table: Box<[u64]>,
    len: usize,
}

impl VisitedSet {
    pub fn new() -> Self {
        Self {
            table: vec![0; 16].into(),
            len: 0,
        }
    }

    pub fn contains(&self, hash: u64) -> bool {
        self.table[self.place(hash | 1)] != 0
    }

    /// Returns whether `hash` is new.
    pub fn insert(&mut self, hash: u64) -> bool {
        let place = self.place(hash | 1);
        if self.table[place] != 0 {
            return false;
        }
        self.table[place] = hash | 1;
        self.len += 1;
        if self.len * 2 > self.table.len() {
            let larger = vec![0; self.table.len() * 4].into();
            for key in std::mem::replace(&mut self.table, larger) {
                if key != 0 {
                    self.table[self.place(key)] = key;
                }
            }
        }
        true
    }

    fn place(&self, key: u64) -> usize {
        let mask = self.table.len() - 1;
        let mut place = (key >> 32) as usize & mask;
        while self.table[place] != 0 && self.table[place] != key {
            place = (place + 1) & mask;
        }
        place
    }
}
