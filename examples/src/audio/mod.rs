//! Audio for the speech graph, from a WAV file or built in.

mod encoding;
mod resample;
pub mod synth;
mod wav;

use crate::speech::{BLOCK, Block, RATE};
use std::{fs, path::Path};

/// Mono audio at the graph's rate.
#[derive(Debug)]
pub struct Clip {
    /// The samples.
    pub samples: Vec<i16>,
    /// Where they came from, and in what format.
    pub source: String,
    /// Faults in the file that did not stop it being read.
    pub warnings: Vec<String>,
}

impl Clip {
    /// Reads the WAV file at `path`, or else makes the built-in signal.
    ///
    /// # Errors
    /// A message that names the file and the cause.
    pub fn load(path: Option<&Path>) -> Result<Self, String> {
        let Some(path) = path else {
            return Ok(Self {
                samples: quantise(&synth::demo()),
                source: format!("built-in signal ({})", synth::DEMO),
                warnings: Vec::new(),
            });
        };
        let named = |text: &str| format!("{}: {text}", path.display());
        let bytes = fs::read(path).map_err(|error| named(&error.to_string()))?;
        let clip = Self::from_wav(&bytes).map_err(|error| named(&error))?;
        Ok(Self {
            source: named(&clip.source),
            warnings: clip.warnings.iter().map(|warning| named(warning)).collect(),
            ..clip
        })
    }

    /// Decodes a WAV file, averages its channels, and resamples it.
    ///
    /// # Errors
    /// A message that names the cause.
    pub fn from_wav(bytes: &[u8]) -> Result<Self, String> {
        let wav::Wav {
            format,
            data,
            mut warnings,
        } = wav::parse(bytes)?;
        let mut mono = format.mono(data)?;
        let clipped = mono.iter().filter(|sample| sample.abs() > 1.0).count();
        if clipped > 0 {
            warnings.push(format!(
                "{clipped} samples beyond full scale (-1 to 1) were clipped"
            ));
            mono.iter_mut()
                .for_each(|sample| *sample = sample.clamp(-1.0, 1.0));
        }
        let mut source = format.to_string();
        if format.rate != RATE {
            mono = resample::resample(&mono, format.rate, RATE)?;
            source += &format!(", resampled to {RATE} Hz");
        }
        Ok(Self {
            samples: quantise(&mono),
            source,
            warnings,
        })
    }

    /// The samples as inputs for the graph. Silence fills up the last block.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = Block> {
        self.samples.chunks(BLOCK).map(|samples| {
            let mut block = [0; BLOCK];
            block[..samples.len()].copy_from_slice(samples);
            block
        })
    }
}

/// Rounds to 16 bits, saturating.
pub fn quantise(signal: &[f32]) -> Vec<i16> {
    signal
        .iter()
        .map(|sample| (sample * 32768.0).round() as i16)
        .collect()
}
