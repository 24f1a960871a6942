//! A speech front end: log-mel features and voice activity, for every 16 ms of audio.

mod by_hand;
mod floor;
mod graph;
mod voice;

pub use by_hand::{Buffers, ByHand};
pub use floor::NoiseFloor;
pub use graph::Speech;
pub use voice::VoiceDetector;

use dag_kernels::signal::{Biquad, MelBank, PreEmphasis, hann};

/// Samples a second.
pub const RATE: u32 = 16_000;
/// New samples in each frame.
pub const BLOCK: usize = 256;
/// Mel bands.
pub const BANDS: usize = 24;

/// The input of one run.
pub type Block = [i16; BLOCK];

/// The spectrum is of the last two blocks.
const FRAME: usize = 2 * BLOCK;
const BINS: usize = FRAME / 2 + 1;
/// Pitch is sought at a quarter of the rate, in the last three blocks, from 400 Hz to 62.5 Hz.
const STRIDE: usize = 4;
const COARSE: usize = BLOCK / STRIDE;
const SHORTEST: usize = 10;
const LONGEST: usize = 64;
/// About the power that rounding to 16 bits leaves in a band.
const SILENCE: f32 = 1e-8;
const LOG_SILENCE: f32 = -8.0 * core::f32::consts::LN_10;
/// A level of -70 dB of full scale. A frame below it is silent.
const AUDIBLE: f32 = 3e-4;

const HIGHPASS: Biquad = Biquad::highpass(RATE as f32, 80.0);
const LOWPASS: Biquad = Biquad::lowpass(RATE as f32, 1_200.0);
const EMPHASIS: PreEmphasis = PreEmphasis::new(0.97);
static HANN: [f32; FRAME] = hann();
static MEL: MelBank<BINS, BANDS> = MelBank::new(RATE as f32, 60.0, 7_600.0);

/// The outputs of one run, as plain data that a board can send to the host.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Features {
    /// The root mean square, where full scale is 1.
    pub level: f32,
    /// Zero crossings in the block.
    pub crossings: u32,
    /// How clear a pitch there is, from 0 to 1.
    pub pitch: f32,
    /// 1 for speech, else 0.
    pub voice: u32,
    /// The natural logarithm of the power in each mel band.
    pub bands: [f32; BANDS],
}

/// Runs a [`Speech`] graph, whatever its storage, on one block, and yields its [`Features`].
#[macro_export]
macro_rules! features {
    ($graph:expr, $block:expr) => {{
        let outputs = $graph.run($block);
        $crate::speech::Features {
            level: outputs.level,
            crossings: outputs.crossings,
            pitch: outputs.pitch,
            voice: outputs.voice.into(),
            bands: *outputs.bands,
        }
    }};
}
