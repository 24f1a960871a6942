//! The storage for one node.

/// An empty slot has no ancestor, and is no slot's ancestor.
#[derive(Clone)]
pub struct Slot<T, const IN_DEGREE: usize> {
    pub value: Option<T>,
    /// How many nodes have used this slot. 64 bits never wrap in practice.
    pub generation: u64,
    ancestors: [u16; IN_DEGREE],
    in_degree: u16,
    pub max_in_degree: u16,
    /// This field and `below` are scratch for one call, so that no call needs a stack that grows
    /// with the graph.
    pub is_marked: bool,
    pub below: u16,
}

impl<T, const IN_DEGREE: usize> Slot<T, IN_DEGREE> {
    pub const fn new() -> Self {
        Self {
            value: None,
            generation: 0,
            ancestors: [0; IN_DEGREE],
            in_degree: 0,
            max_in_degree: 0,
            is_marked: false,
            below: 0,
        }
    }

    pub fn fill(&mut self, value: T) {
        self.value = Some(value);
        self.generation += 1;
        self.max_in_degree = IN_DEGREE as u16;
    }

    /// The ancestors' slots, oldest link first.
    pub fn ancestors(&self) -> &[u16] {
        &self.ancestors[..usize::from(self.in_degree)]
    }

    pub fn is_full(&self) -> bool {
        self.in_degree == self.max_in_degree
    }

    /// The slot must not be full.
    pub fn link(&mut self, ancestor: u16) {
        self.ancestors[usize::from(self.in_degree)] = ancestor;
        self.in_degree += 1;
    }

    /// Whether there was such a link.
    pub fn unlink(&mut self, ancestor: u16) -> bool {
        let Some(at) = self.ancestors().iter().position(|&index| index == ancestor) else {
            return false;
        };
        self.ancestors
            .copy_within(at + 1..usize::from(self.in_degree), at);
        self.in_degree -= 1;
        true
    }
}
