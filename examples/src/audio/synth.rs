//! Synthetic sounds, at the graph's rate.

use crate::speech::RATE;
use dag_kernels::signal::{Biquad, rms};
use std::f32::consts::{PI, TAU};

/// What [`demo`] holds.
pub const DEMO: &str = "vowels from 0.2 to 0.5 s and 1.1 to 1.4 s, noise from 0.7 to 0.9 s";

/// The first three formants of "ah", in hertz.
pub const AH: [f32; 3] = [730.0, 1090.0, 2440.0];
/// The first three formants of "ee", in hertz.
pub const EE: [f32; 3] = [270.0, 2290.0, 3010.0];

/// A low voice, a burst of noise and a high voice, in a quiet room.
pub fn demo() -> Vec<f32> {
    let mut signal = noise(1.6, 0.001);
    add(&mut signal, 0.2, &vowel(0.3, 120.0, AH, 0.1));
    add(&mut signal, 0.7, &noise(0.2, 0.1));
    add(&mut signal, 1.1, &vowel(0.3, 220.0, EE, 0.05));
    signal
}

/// Mixes `sound` into `signal`, from `start` seconds on.
pub fn add(signal: &mut [f32], start: f32, sound: &[f32]) {
    signal
        .iter_mut()
        .skip(samples(start))
        .zip(sound)
        .for_each(|(sum, sample)| *sum += sample);
}

/// White noise with a root mean square of `level`, the same on every call.
pub fn noise(seconds: f32, level: f32) -> Vec<f32> {
    let mut state = 0x9E37_79B9_u32;
    let mut next = || {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
        state as i32 as f32
    };
    at_level((0..samples(seconds)).map(|_| next()).collect(), level)
}

/// A source-filter vowel: a buzz whose pitch falls 10% from `pitch` hertz, through a resonator for
/// each formant.
pub fn vowel(seconds: f32, pitch: f32, formants: [f32; 3], level: f32) -> Vec<f32> {
    let len = samples(seconds);
    let rate = RATE as f32;
    let mut phase = 0.0;
    let sawtooth = |n: usize| {
        phase = (phase + pitch * (1.0 - 0.1 * n as f32 / len as f32) / rate) % 1.0;
        let fade = (n.min(len - n) as f32 / (0.02 * rate)).min(1.0);
        (phase - 0.5) * fade
    };
    let mut signal: Vec<f32> = (0..len).map(sawtooth).collect();
    let radius = (-PI * 100.0 / rate).exp();
    for formant in formants {
        let poles = [
            -2.0 * radius * (TAU * formant / rate).cos(),
            radius * radius,
        ];
        Biquad::new([1.0, 0.0, 0.0], poles).apply(&signal.clone(), &mut signal);
    }
    at_level(signal, level)
}

/// Scales `signal` to a root mean square of `level`.
pub fn at_level(signal: Vec<f32>, level: f32) -> Vec<f32> {
    let gain = level / rms(&signal);
    signal.into_iter().map(|sample| sample * gain).collect()
}

fn samples(seconds: f32) -> usize {
    (seconds * RATE as f32).round() as usize
}
