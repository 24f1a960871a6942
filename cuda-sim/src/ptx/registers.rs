//! A warp's registers, and which of them are uniform: known to hold one value in every lane.
//!
//! An instruction on uniform registers, such as a loop's counter, is computed once for the warp.

use std::ops::{Index, IndexMut};

use super::code::{Register, Row, SINK, ballot};

pub struct Registers {
    rows: Vec<Row>,
    uniform: Vec<bool>,
}

impl Registers {
    pub fn new(count: usize) -> Self {
        Self {
            rows: vec![[0; 32]; count],
            uniform: vec![true; count],
        }
    }

    /// The sink counts as uniform, since its value is never used.
    #[inline(always)]
    pub fn is_uniform(&self, register: Register) -> bool {
        self.uniform[register] | (register == SINK)
    }

    /// Writes one value to every lane.
    #[inline(always)]
    pub fn broadcast(&mut self, register: Register, value: u64) {
        self.rows[register] = [value; 32];
        self.uniform[register] = true;
    }

    /// Writes a row that may turn out to be uniform.
    pub fn set(&mut self, register: Register, row: Row) {
        self.uniform[register] = row == [row[0]; 32];
        self.rows[register] = row;
    }

    /// The lanes in which a predicate holds.
    #[inline(always)]
    pub fn ballot(&self, predicate: Register) -> u32 {
        match self.uniform[predicate] {
            true => (self[predicate][0] as u32 & 1) * u32::MAX,
            false => ballot(&self[predicate]),
        }
    }
}

impl Index<Register> for Registers {
    type Output = Row;

    #[inline(always)]
    fn index(&self, register: Register) -> &Row {
        &self.rows[register]
    }
}

/// The register no longer counts as uniform, since the caller may write any lane.
impl IndexMut<Register> for Registers {
    #[inline(always)]
    fn index_mut(&mut self, register: Register) -> &mut Row {
        self.uniform[register] = false;
        &mut self.rows[register]
    }
}
