//! The level of the background noise.

/// The floor is the quietest frame in this many spans of [`SPAN`] frames: about 1.5 s, which is
/// longer than a speaker holds one level.
const SPANS: usize = 6;
const SPAN: usize = 16;

/// The quietest level of the recent past.
#[derive(Clone, Copy, Debug)]
pub struct NoiseFloor {
    quietest: [f32; SPANS],
    frame: usize,
}

impl NoiseFloor {
    /// The initial floor, which no level exceeds.
    pub const fn new() -> Self {
        Self {
            quietest: [f32::INFINITY; SPANS],
            frame: 0,
        }
    }

    /// As a root mean square.
    pub fn level(&self) -> f32 {
        self.quietest.into_iter().fold(f32::INFINITY, f32::min)
    }

    /// The floor after one more frame.
    #[must_use]
    pub fn after(mut self, level: f32) -> Self {
        let span = &mut self.quietest[self.frame / SPAN % SPANS];
        if self.frame.is_multiple_of(SPAN) || level < *span {
            *span = level;
        }
        self.frame = (self.frame + 1) % (SPAN * SPANS);
        self
    }
}

impl Default for NoiseFloor {
    fn default() -> Self {
        Self::new()
    }
}
