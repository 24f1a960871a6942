//! The decision whether a frame holds a voice.

use super::AUDIBLE;
use core::mem;

/// The detection threshold: 3.5 dB over the noise floor.
const MARGIN: f32 = 1.5;
/// Broadband noise stays under this periodicity, and vowels lie well over it.
const PITCHED: f32 = 0.6;
/// A hiss crosses zero more often than a 2 kHz tone.
const HISS: u32 = (2 * 2_000 * super::BLOCK as u32) / super::RATE;
/// The hangover after a vowel, in frames: any for 0.1 s (a stop), hiss for 0.3 s (a fricative).
const PAUSE: u8 = 6;
const FRICATIVE: u8 = 19;

/// Detects voice in a sound that is periodic and louder than the recent noise floor.
///
/// Noise has no pitch, however suddenly it starts, and steady hum does not rise above the floor.
#[derive(Clone, Debug)]
pub struct VoiceDetector {
    was_pitched: bool,
    /// `None` outside speech.
    since_vowel: Option<u8>,
}

impl VoiceDetector {
    /// A detector in its initial state.
    pub const fn new() -> Self {
        Self {
            was_pitched: false,
            since_vowel: None,
        }
    }

    /// Takes the next frame's measures and the noise floor, and says whether it is speech.
    pub fn decide(&mut self, level: f32, floor: f32, crossings: u32, pitch: f32) -> bool {
        let stands_out = level > MARGIN * floor && level > AUDIBLE;
        let limit = if stands_out && crossings > HISS {
            FRICATIVE
        } else {
            PAUSE
        };
        let pitched = stands_out && pitch > PITCHED;
        // A thump or a rumble can seem pitched for one frame, so it takes two to start.
        let confirmed = mem::replace(&mut self.was_pitched, pitched) || self.since_vowel.is_some();
        self.since_vowel = if pitched && confirmed {
            Some(0)
        } else {
            self.since_vowel
                .filter(|&frames| frames < limit)
                .map(|frames| frames + 1)
        };
        self.since_vowel.is_some()
    }
}

impl Default for VoiceDetector {
    fn default() -> Self {
        Self::new()
    }
}
