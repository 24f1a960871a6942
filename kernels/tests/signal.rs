//! Each signal op against its textbook definition, worked in `f64` with the platform's maths.

use dag_kernels::signal::*;
use std::f64::consts::{PI, TAU};

fn noise<const N: usize>(mut seed: u32) -> [f32; N] {
    std::array::from_fn(|_| {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (f64::from(seed) / 2f64.powi(31) - 1.0) as f32
    })
}

fn wide(x: &[f32]) -> Vec<f64> {
    x.iter().map(|&value| value.into()).collect()
}

/// The buffer starts as NaNs, so a value that the op leaves alone fails the test.
fn filled(len: usize, op: impl FnOnce(&mut [f32])) -> Vec<f32> {
    let mut out = vec![f32::NAN; len];
    op(&mut out);
    out
}

#[track_caller]
fn assert_close(found: &[f32], expected: impl IntoIterator<Item = f64>, tolerance: f64) {
    let expected: Vec<f64> = expected.into_iter().collect();
    assert_eq!(found.len(), expected.len());
    for (i, (found, expected)) in wide(found).into_iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance,
            "at {i}: {found}, not {expected}"
        );
    }
}

/// Filters in uneven blocks, which shows that state carries over.
fn in_blocks(x: &[f32], mut filter: impl FnMut(&[f32], &mut [f32])) -> Vec<f32> {
    filled(x.len(), |out| {
        x.chunks(37)
            .zip(out.chunks_mut(37))
            .for_each(|(x, out)| filter(x, out))
    })
}

#[test]
fn to_float_is_exact_for_every_sample() {
    let pcm: Vec<i16> = (i16::MIN..=i16::MAX).collect();
    let found = filled(pcm.len(), |out| to_float(&pcm, out));
    assert_close(
        &found,
        pcm.iter().map(|&sample| f64::from(sample) / 32768.0),
        0.0,
    );
}

#[test]
fn log_has_a_floor_and_keeps_nan() {
    let x: Vec<f32> = (-40..40)
        .map(|n| 2.3f32.powi(n))
        .chain([0.0, -1.0])
        .collect();
    let found = filled(x.len(), |out| log(&x, 1e-10, out));
    assert_close(
        &found,
        wide(&x).iter().map(|value| value.max(1e-10).ln()),
        4e-6,
    );
    assert!(filled(1, |out| log(&[f32::NAN], 1.0, out))[0].is_nan());
}

#[test]
fn pre_emphasis_follows_its_equation() {
    let x = noise::<200>(1);
    let mut filter = PreEmphasis::new(0.97);
    let found = in_blocks(&x, |x, out| filter.apply(x, out));
    let padded = [vec![0.0], wide(&x)].concat();
    assert_close(
        &found,
        padded.windows(2).map(|pair| pair[1] - 0.97 * pair[0]),
        3e-7,
    );
}

#[test]
fn biquad_follows_its_difference_equation() {
    let x = noise::<200>(2);
    let mut filter = Biquad::new([0.3, -0.2, 0.1], [-0.9, 0.4]);
    let found = in_blocks(&x, |x, out| filter.apply(x, out));
    let x = [vec![0.0; 2], wide(&x)].concat();
    let mut y = vec![0.0; 2];
    for n in 2..x.len() {
        y.push(0.3 * x[n] - 0.2 * x[n - 1] + 0.1 * x[n - 2] + 0.9 * y[n - 1] - 0.4 * y[n - 2]);
    }
    assert_close(&found, y.split_off(2), 1e-6);
}

#[test]
fn butterworth_filters_have_the_analogue_gain() {
    for cutoff in [80.0, 1_000.0, 7_000.0] {
        for hz in [40.0, 80.0, 1_000.0, 3_000.0, 7_000.0] {
            let tone: Vec<f32> = (0..8_000)
                .map(|n| (TAU * hz * f64::from(n) / 16e3).sin() as f32)
                .collect();
            let warped = (PI * hz / 16e3).tan() / (PI * f64::from(cutoff) / 16e3).tan();
            let filters = [
                (Biquad::lowpass(16e3, cutoff), 4),
                (Biquad::highpass(16e3, cutoff), -4),
            ];
            for (mut filter, exponent) in filters {
                let settled = &in_blocks(&tone, |x, out| filter.apply(x, out))[4_000..];
                assert_close(
                    &[rms(settled)],
                    [(0.5 / (1.0 + warped.powi(exponent))).sqrt()],
                    2e-4,
                );
            }
        }
    }
}

#[test]
fn biquad_comes_to_rest_in_silence() {
    let mut x = vec![0.0; 16_000];
    x[0] = 1.0;
    let mut filter = Biquad::highpass(16e3, 80.0);
    assert_eq!(
        in_blocks(&x, |x, out| filter.apply(x, out))[15_900..],
        [0.0; 100]
    );
}

#[test]
fn history_slides_over_the_signal() {
    let x = noise::<60>(3);
    let padded = [&[0.0; 7][..], &x].concat();
    for hop in [1, 3, 10] {
        let mut history = History::<7>::new();
        for (block, frame) in x.chunks(hop).zip(padded.windows(7 + hop).step_by(hop)) {
            assert_eq!(filled(7 + hop, |out| history.extend(block, out)), frame);
        }
    }
}

#[test]
fn decimate_keeps_every_nth() {
    let x = noise::<60>(4);
    for factor in [1, 4, 60] {
        let found = filled(60 / factor, |out| decimate(&x, factor, out));
        assert_close(&found, wide(&x).into_iter().step_by(factor), 0.0);
    }
}

#[test]
fn hann_window_is_a_squared_sine() {
    let x = noise::<401>(5);
    let found = filled(401, |out| window(&x, &hann::<401>(), out));
    let weighted = |n: usize| f64::from(x[n]) * (PI * n as f64 / 401.0).sin().powi(2);
    assert_close(&found, (0..401).map(weighted), 1e-7);
}

fn check_spectrum<const N: usize>() {
    let mut x = noise::<N>(6);
    let turns: Vec<_> = (0..N)
        .map(|n| (-TAU * n as f64 / N as f64).sin_cos())
        .collect();
    let bin = |k: usize| {
        wide(&x)
            .iter()
            .enumerate()
            .fold([0.0; 2], |[re, im], (n, value)| {
                let (sin, cos) = turns[k * n % N];
                [re + value * cos, im + value * sin]
            })
    };
    let bins: Vec<_> = (0..=N / 2).map(bin).collect();
    let mut packed = bins[..N / 2].concat();
    packed[1] = bins[N / 2][0];
    fft(&mut x);
    assert_close(&x, packed, 2e-6 * (N as f64).sqrt());
    let found = filled(N / 2 + 1, |out| power(&x, out));
    assert_close(
        &found,
        bins.iter().map(|[re, im]| re * re + im * im),
        4e-6 * N as f64,
    );
}

#[test]
fn fft_and_power_match_a_direct_transform_at_every_length() {
    macro_rules! lengths {
        ($($n:literal)*) => { $(check_spectrum::<$n>();)* };
    }
    lengths!(2 4 8 16 32 64 128 256 512 1024 2048 4096);
}

fn check_mel<const BINS: usize, const BANDS: usize>(rate: f32, low: f32, high: f32) {
    let x = noise::<BINS>(7).map(f32::abs);
    let bank = MelBank::<BINS, BANDS>::new(rate, low, high);
    let mel = |hz: f32| 2595.0 * (1.0 + f64::from(hz) / 700.0).log10();
    let width = (mel(high) - mel(low)) / (BANDS + 1) as f64;
    let band = |band: usize| {
        let peak = mel(low) + width * band as f64;
        let distance = |bin: usize| (mel(bin as f32 * rate / (2 * BINS - 2) as f32) - peak).abs();
        (0..BINS)
            .map(|bin| f64::from(x[bin]) * (1.0 - distance(bin) / width).max(0.0))
            .sum()
    };
    assert_close(
        &filled(BANDS, |out| mel_bands(&x, &bank, out)),
        (1..=BANDS).map(band),
        1e-4,
    );
}

#[test]
fn mel_bands_match_a_dense_matrix_of_triangles() {
    check_mel::<257, 40>(16_000.0, 0.0, 8_000.0);
    check_mel::<257, 80>(16_000.0, 20.0, 7_600.0);
    check_mel::<2049, 128>(48_000.0, 125.0, 20_000.0);
    check_mel::<9, 1>(8_000.0, 300.0, 3_400.0);
}

#[test]
fn a_tone_has_its_known_level_and_crossings() {
    let tone: Vec<f32> = (0..800)
        .map(|n| (0.3 * (TAU * (f64::from(n) + 0.5) / 40.0).cos()) as f32)
        .collect();
    assert_close(&[rms(&tone)], [0.3 / 2f64.sqrt()], 1e-6);
    assert_eq!(zero_crossings(&tone), 2 * 800 / 40);
    assert_eq!(
        (
            rms(&[]),
            zero_crossings(&[]),
            zero_crossings(&[0.0, -0.0, 0.0])
        ),
        (0.0, 0, 0)
    );
}

#[test]
fn periodicity_is_the_best_cosine_similarity() {
    for seed in 0..20 {
        let x = noise::<192>(seed);
        let y = wide(&x);
        let sum = |a: usize, b: usize| (64..192).map(|n| y[n - a] * y[n - b]).sum::<f64>();
        let similarity = |lag| sum(0, lag) / (sum(0, 0) * sum(lag, lag)).sqrt();
        assert_close(
            &[periodicity(&x, 10, 64)],
            [(10..=64).map(similarity).fold(0.0, f64::max)],
            1e-6,
        );
    }
    let repeating = noise::<20>(1).repeat(10);
    for (shortest, longest, found) in [(20, 39, true), (5, 20, true), (21, 39, false)] {
        assert_eq!(periodicity(&repeating, shortest, longest) > 0.999, found);
    }
    assert_eq!(periodicity(&[0.0; 192], 10, 64), 0.0);
}

#[test]
fn wrong_lengths_and_settings_panic_with_the_name_of_the_op() {
    const BANK: MelBank<9, 2> = MelBank::new(16e3, 0.0, 8e3);
    let cases: &[(&str, fn())] = &[
        ("to_float", || to_float(&[0; 4], &mut [0.0; 3])),
        ("log", || log(&[0.0; 3], 1.0, &mut [0.0; 4])),
        ("PreEmphasis", || {
            PreEmphasis::new(0.5).apply(&[0.0; 4], &mut [0.0; 3])
        }),
        ("Biquad", || {
            Biquad::lowpass(8.0, 1.0).apply(&[0.0; 4], &mut [0.0; 5])
        }),
        ("Biquad", || _ = Biquad::highpass(8.0, 4.0)),
        ("History", || {
            History::<2>::new().extend(&[0.0; 4], &mut [0.0; 4])
        }),
        ("decimate", || decimate(&[0.0; 5], 2, &mut [0.0; 2])),
        ("decimate", || decimate(&[], 0, &mut [0.0; 2])),
        ("window", || window(&[0.0; 4], &[0.0; 3], &mut [0.0; 4])),
        ("window", || window(&[0.0; 4], &[0.0; 4], &mut [0.0; 3])),
        ("power", || power(&[0.0; 4], &mut [0.0; 2])),
        ("power", || power(&[0.0; 5], &mut [0.0; 3])),
        ("power", || power(&[], &mut [0.0])),
        ("mel_bands", || mel_bands(&[0.0; 10], &BANK, &mut [0.0; 2])),
        ("mel_bands", || mel_bands(&[0.0; 9], &BANK, &mut [0.0; 3])),
        ("MelBank", || _ = MelBank::<9, 2>::new(16e3, 0.0, 9e3)),
        ("MelBank", || _ = MelBank::<33, 30>::new(16e3, 0.0, 8e3)),
        ("periodicity", || _ = periodicity(&[0.0; 4], 1, 4)),
        ("periodicity", || _ = periodicity(&[0.0; 4], 0, 2)),
    ];
    for &(op, case) in cases {
        let payload = std::panic::catch_unwind(case).expect_err(op);
        let message = payload.downcast_ref::<&str>().expect(op);
        assert!(message.starts_with(op), "{op}: {message}");
    }
}
