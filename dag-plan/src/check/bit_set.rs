//! A fixed-size bit set, for one batch of live ranges.

/// The operations are unrolled because a loop is slow when unoptimised.
#[derive(Clone, Copy)]
pub struct BitSet([u128; 8]);

macro_rules! each_word {
    ($i:ident => $word:expr) => {
        each_word!($i => $word; 0 1 2 3 4 5 6 7)
    };
    ($i:ident => $word:expr; $($index:literal)+) => {
        BitSet([$({ const $i: usize = $index; $word }),+])
    };
}

impl BitSet {
    pub const CAPACITY: usize = 1024;
    pub const EMPTY: Self = Self([0; 8]);

    pub fn insert(&mut self, member: usize) {
        self.0[member / 128] |= 1 << (member % 128);
    }

    pub fn remove(&mut self, member: usize) {
        self.0[member / 128] &= !(1 << (member % 128));
    }

    pub fn and(&self, other: &Self) -> Self {
        each_word!(I => self.0[I] & other.0[I])
    }

    pub fn or(&self, other: &Self) -> Self {
        each_word!(I => self.0[I] | other.0[I])
    }

    pub fn without(&self, other: &Self) -> Self {
        each_word!(I => self.0[I] & !other.0[I])
    }

    pub fn is_empty(&self) -> bool {
        self.0 == Self::EMPTY.0
    }

    pub fn first(&self) -> usize {
        let has = |member: &usize| self.0[member / 128] >> (member % 128) & 1 == 1;
        (0..Self::CAPACITY).find(has).unwrap_or(0)
    }
}
