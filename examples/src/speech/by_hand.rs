//! The baseline: the calls of the graph without `dag!`, on two buffers shared by hand.

use super::*;
use dag_kernels::signal::*;

/// The scratch memory of [`ByHand`]. Two frames is the least that these calls can run in.
#[repr(align(16))]
pub struct Buffers([f32; FRAME], [f32; FRAME]);

/// Computes what [`Speech`] does.
pub struct ByHand {
    highpass: Biquad,
    emphasis: PreEmphasis,
    lowpass: [Biquad; 2],
    pitch_history: History<{ 2 * COARSE }>,
    history: History<BLOCK>,
    detector: VoiceDetector,
}

#[expect(clippy::new_without_default, reason = "a static needs a const fn")]
impl Buffers {
    /// All zeros.
    pub const fn new() -> Self {
        Self([0.0; FRAME], [0.0; FRAME])
    }
}

#[expect(clippy::new_without_default, reason = "it mirrors the graph")]
impl ByHand {
    /// The state before the first block.
    pub const fn new() -> Self {
        Self {
            highpass: HIGHPASS,
            emphasis: EMPHASIS,
            lowpass: [LOWPASS; 2],
            pitch_history: History::new(),
            history: History::new(),
            detector: VoiceDetector::new(),
        }
    }

    /// Takes the next block.
    #[inline]
    pub fn run(&mut self, pcm: &Block, Buffers(a, b): &mut Buffers) -> Features {
        to_float(pcm, &mut a[..BLOCK]);
        self.highpass.apply(&a[..BLOCK], &mut b[..BLOCK]);
        let level = rms(&b[..BLOCK]);
        let crossings = zero_crossings(&b[..BLOCK]);
        self.emphasis.apply(&b[..BLOCK], &mut a[..BLOCK]);

        let (low, rest) = b.split_at_mut(BLOCK);
        self.lowpass[0].apply(&a[..BLOCK], rest);
        self.lowpass[1].apply(rest, low);
        let (coarse, recent) = rest.split_at_mut(COARSE);
        decimate(low, STRIDE, coarse);
        self.pitch_history.extend(coarse, recent);
        let pitch = periodicity(recent, SHORTEST, LONGEST);
        let voice = self.detector.decide(level, crossings, pitch).into();

        self.history.extend(&a[..BLOCK], b);
        window(b, &HANN, a);
        fft(a);
        power(a, &mut b[..BINS]);
        mel_bands(&b[..BINS], &MEL, &mut a[..BANDS]);
        let mut bands = [0.0; BANDS];
        log(&a[..BANDS], SILENCE, &mut bands);
        Features {
            level,
            crossings,
            pitch,
            voice,
            bands,
        }
    }
}
