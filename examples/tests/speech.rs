//! The example graphs give the results of their baselines, and the voice detector is sensible.

use dag_examples::{
    audio::{Clip, quantise, synth::*},
    features, flow,
    speech::{Buffers, ByHand, Features, Speech},
    tiny,
};
use dag_kernels::signal::Biquad;
use std::f32::consts::TAU;

fn analyse(signal: &[f32]) -> Vec<Features> {
    let mut speech = Speech::new();
    quantise(signal)
        .as_chunks()
        .0
        .iter()
        .map(|block| features!(speech, block))
        .collect()
}

/// The start, in seconds, of each frame with a voice.
fn voiced(signal: &[f32]) -> Vec<f32> {
    let frames = analyse(signal).into_iter().enumerate();
    frames
        .filter(|(_, frame)| frame.voice == 1)
        .map(|(index, _)| index as f32 * 0.016)
        .collect()
}

fn tone(seconds: f32, hz: f32) -> Vec<f32> {
    (0..(seconds * 16e3) as usize)
        .map(|n| 0.1 * (TAU * hz * n as f32 / 16e3).sin())
        .collect()
}

#[test]
fn speech_matches_its_baseline() {
    let mut speech = Speech::new();
    let mut by_hand = ByHand::new();
    let mut buffers = Buffers::new();
    let mut clip = Clip::load(None).unwrap();
    clip.samples.splice(8_000..8_000, [0; 4_000]);
    for block in clip.blocks() {
        assert_eq!(features!(speech, &block), by_hand.run(&block, &mut buffers));
    }
    assert_eq!(Speech::PLAN.arena_bytes(), size_of::<Buffers>());
}

#[test]
fn tiny_graphs_match_their_baseline() {
    use tiny::{called, inlined};
    for block in Clip::load(None).unwrap().blocks() {
        let seed = tiny::seed(&block);
        let expected = *called::by_hand(&seed, &mut tiny::Buffers::new());
        assert_eq!(*called::Tiny::new().run(&seed).hash, expected);
        assert_eq!(*inlined::Tiny::new().run(&seed).hash, expected);
    }
    assert!(called::Tiny::PLAN.arena_bytes() <= size_of::<tiny::Buffers>());
}

#[test]
fn control_flow_matches_its_baseline() {
    let mut called = flow::called::Flow::new();
    let mut inlined = flow::inlined::Flow::new();
    let mut previous = [0; 4];
    let mut buffers = flow::Buffers::new();
    for block in Clip::load(None).unwrap().blocks() {
        let seed = tiny::seed(&block);
        let expected = flow::called::by_hand(&seed, &mut previous, &mut buffers);
        assert_eq!(called.run(&seed).hash, expected);
        assert_eq!(inlined.run(&seed).hash, expected);
    }
}

#[test]
fn only_a_frame_of_two_silent_blocks_has_no_spectrum() {
    let frames = analyse(&[tone(0.064, 1_000.0), vec![0.0; 2_048], tone(0.064, 1_000.0)].concat());
    let mut skipped = 0;
    for pair in frames.windows(2) {
        let is_flat = pair[1]
            .bands
            .iter()
            .all(|band| (band - 1e-8_f32.ln()).abs() < 1e-5);
        assert_eq!(is_flat, pair.iter().all(|frame| frame.level <= 3e-4));
        skipped += usize::from(is_flat);
    }
    assert!(skipped >= 4, "{skipped}");
}

#[test]
fn a_tone_peaks_in_its_mel_band() {
    let mel = |hz: f32| (1.0 + hz / 700.0).ln();
    for hz in [300.0, 1_000.0, 2_500.0, 6_000.0] {
        let bands = analyse(&tone(0.1, hz))[5].bands;
        let peak = (0..24)
            .max_by(|&a, &b| bands[a].total_cmp(&bands[b]))
            .unwrap();
        let expected = 25.0 * (mel(hz) - mel(60.0)) / (mel(7_600.0) - mel(60.0)) - 1.0;
        assert_eq!(peak, expected.round() as usize, "{hz} Hz");
    }
}

#[test]
fn vowels_are_heard_at_any_pitch_and_level_over_noise() {
    for (pitch, formants) in [(80.0, AH), (110.0, EE), (210.0, AH), (350.0, EE)] {
        for level in [0.002, 0.2] {
            let mut signal = noise(1.2, level / 5.0);
            add(&mut signal, 0.3, &vowel(0.4, pitch, formants, level));
            let times = voiced(&signal);
            assert!(times.len() >= 23, "{pitch} Hz at {level}: {times:?}");
            assert!(
                times.iter().all(|time| (0.28..0.85).contains(time)),
                "{times:?}"
            );
        }
    }
}

#[test]
fn a_word_at_the_very_start_is_heard() {
    assert!(voiced(&vowel(0.4, 130.0, AH, 0.1)).len() >= 20);
}

#[test]
fn silence_offsets_and_hum_are_no_voice() {
    for signal in [
        vec![0.0; 16_000],
        vec![0.3; 16_000],
        tone(1.0, 50.0),
        tone(1.0, 120.0),
        tone(1.0, 440.0),
    ] {
        assert_eq!(voiced(&signal), [0.0; 0]);
        assert!(
            analyse(&signal)
                .iter()
                .flat_map(|frame| frame.bands)
                .all(f32::is_finite)
        );
    }
}

#[test]
fn sudden_noise_of_any_colour_is_no_voice() {
    for feedback in [0.0, 0.9, 0.995, -0.7] {
        let mut coloured = noise(2.0, 1.0);
        Biquad::new([1.0, 0.0, 0.0], [-feedback, 0.0]).apply(&noise(2.0, 1.0), &mut coloured);
        let signal = [vec![0.0; 4_000], at_level(coloured, 0.1)].concat();
        assert_eq!(voiced(&signal), [0.0; 0], "feedback {feedback}");
    }
}

#[test]
fn a_rumble_is_seldom_a_voice() {
    let mut rumble = noise(5.0, 1.0);
    Biquad::lowpass(16e3, 300.0).apply(&noise(5.0, 1.0), &mut rumble);
    assert!(voiced(&at_level(rumble, 0.1)).len() < 15);
}

#[test]
fn a_hiss_counts_only_straight_after_a_vowel() {
    for (start, counts) in [(0.5, true), (0.7, false)] {
        let mut signal = noise(1.0, 0.001);
        add(&mut signal, 0.2, &vowel(0.3, 130.0, AH, 0.1));
        add(&mut signal, start, &noise(0.25, 0.03));
        assert_eq!(voiced(&signal).iter().any(|&time| time > 0.7), counts);
    }
}

#[test]
fn a_lasting_tone_becomes_background() {
    let times = voiced(&[vec![0.0; 4_000], tone(3.0, 200.0)].concat());
    assert!(times.iter().all(|&time| time < 2.0), "{times:?}");
}
