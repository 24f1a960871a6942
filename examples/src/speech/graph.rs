//! The graph, which the host and the firmware both build from this file.

use super::*;
use dag_kernels::signal::*;

dag_runtime::dag! {
    /// Features and voice activity of one block of audio.
    #[dag(max_in_degree = 3, max_arena = 4096)]
    pub graph Speech {
        input pcm: [i16; BLOCK];
        state highpass: Biquad = HIGHPASS;
        state emphasis: PreEmphasis = EMPHASIS;
        state lowpass: [Biquad; 2] = [LOWPASS; 2];
        state pitch_history: History<{ 2 * COARSE }> = History::new();
        state history: History<BLOCK> = History::new();
        state detector: VoiceDetector = VoiceDetector::new();
        delay noise: NoiseFloor = NoiseFloor::new(), then adapted;
        delay last_level: f32 = 0.0, then level;

        node signal: [f32; BLOCK] = to_float(&pcm, &mut out);
        node clean: [f32; BLOCK] = highpass.apply(&signal, &mut out);
        node level: f32 = rms(&clean);
        node crossings: u32 = zero_crossings(&clean);
        node bright: [f32; BLOCK] = emphasis.apply(&clean, &mut out);

        // Pre-emphasis undoes half of one filter, so it takes two to stop aliasing.
        node soft: [f32; BLOCK] = lowpass[0].apply(&bright, &mut out);
        node low: [f32; BLOCK] = lowpass[1].apply(&soft, &mut out);
        node coarse: [f32; COARSE] = decimate(&low, STRIDE, &mut out);
        node recent: [f32; 3 * COARSE] = pitch_history.extend(&coarse, &mut out);
        node pitch: f32 = periodicity(&recent, SHORTEST, LONGEST);
        node voice: bool = detector.decide(level, noise.level(), crossings, pitch);
        node adapted: NoiseFloor = noise.after(level);

        node audible: bool = level > AUDIBLE || last_level > AUDIBLE;
        node frame: [f32; FRAME] = history.extend(&bright, &mut out);
        node tapered: [f32; FRAME] = window(&frame, &HANN, &mut out);
        // A body cannot change an outer buffer, so this branch stands alone to save a copy.
        #[in_place(tapered)]
        node spectrum: [f32; FRAME] = if audible { fft(&mut out) };
        node bands: [f32; BANDS] = if audible {
            node bins: [f32; BINS] = power(&spectrum, &mut out);
            node mel: [f32; BANDS] = mel_bands(&bins, &MEL, &mut out);
            log(&mel, SILENCE, &mut out)
        } else {
            out.fill(LOG_SILENCE)
        };

        output level, crossings, pitch, voice, bands;
    }
}
