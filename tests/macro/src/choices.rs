//! Bytes as a series of choices, so that a fuzzer's small change makes a small change.

/// Once the bytes run out, every choice is the first.
pub struct Choices<'a>(pub &'a [u8]);

impl Choices<'_> {
    /// A number below `count`, or 0 if that is 0.
    pub fn below(&mut self, count: usize) -> usize {
        let width = if count > 256 { 2 } else { 1 };
        let (bytes, rest) = self.0.split_at(width.min(self.0.len()));
        self.0 = rest;
        let number = (bytes.iter()).fold(0, |high, &low| high * 256 + usize::from(low));
        number % count.max(1)
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    pub fn pick<'t, T>(&mut self, from: &'t [T]) -> &'t T {
        &from[self.below(from.len())]
    }
}
