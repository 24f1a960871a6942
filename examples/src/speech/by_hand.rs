//! The baseline: the calls of the graph without `dag!`, on two buffers shared by hand.

use super::*;
use dag_kernels::signal::*;

/// The scratch memory of [`ByHand`]. Two frames is the least that these calls can run in.
#[repr(C, align(16))]
pub struct Buffers([f32; FRAME], [f32; FRAME]);

/// Computes what [`Speech`] does.
pub struct ByHand {
    highpass: Biquad,
    emphasis: PreEmphasis,
    lowpass: [Biquad; 2],
    pitch_history: History<{ 2 * COARSE }>,
    history: History<BLOCK>,
    detector: VoiceDetector,
    noise: NoiseFloor,
    last_level: f32,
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
            noise: NoiseFloor::new(),
            last_level: 0.0,
        }
    }

    /// Takes the next block.
    #[inline]
    pub fn run(&mut self, pcm: &Block, Buffers(a, b): &mut Buffers) -> Features {
        // The hottest loops get the start of `a`, where Thumb's short offsets reach.
        let (low, high) = a.split_at_mut(BLOCK);
        let bright = &mut b[..BLOCK];
        to_float(pcm, low);
        self.highpass.apply(low, high);
        let level = rms(high);
        let crossings = zero_crossings(high);
        self.emphasis.apply(high, bright);

        self.lowpass[0].apply(bright, low);
        self.lowpass[1].apply(low, high);
        let (recent, coarse) = low.split_at_mut(3 * COARSE);
        decimate(high, STRIDE, coarse);
        self.pitch_history.extend(coarse, recent);
        let pitch = periodicity(recent, SHORTEST, LONGEST);
        let voice = self
            .detector
            .decide(level, self.noise.level(), crossings, pitch)
            .into();
        self.noise = self.noise.after(level);
        let audible = level > AUDIBLE || self.last_level > AUDIBLE;
        self.last_level = level;

        self.history.extend(bright, a);
        let mut bands = [LOG_SILENCE; BANDS];
        if audible {
            window(a, &HANN, b);
            fft(b);
            power(b, &mut a[..BINS]);
            mel_bands(&a[..BINS], &MEL, &mut b[..BANDS]);
            log(&b[..BANDS], SILENCE, &mut bands);
        }
        Features {
            level,
            crossings,
            pitch,
            voice,
            bands,
        }
    }
}
