//! WAV files as recorders and converters write them, and damaged ones.

use dag_examples::audio::Clip;
use std::f64::consts::TAU;

const SAMPLES: [i16; 5] = [0, 256, -256, 0x7F00, i16::MIN];

fn chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [
        id,
        &(body.len() as u32).to_le_bytes(),
        body,
        &[0][..body.len() % 2],
    ]
    .concat()
}

fn riff(chunks: &[&[u8]]) -> Vec<u8> {
    chunk(b"RIFF", &[b"WAVE", &chunks.concat()[..]].concat())
}

fn format(tag: u16, channels: u16, rate: u32, bits: u16) -> Vec<u8> {
    let frame = channels * bits.div_ceil(8);
    let pair = |low: u16, high: u16| u32::from(low) | u32::from(high) << 16;
    [
        pair(tag, channels),
        rate,
        rate * u32::from(frame),
        pair(frame, bits),
    ]
    .map(u32::to_le_bytes)
    .concat()
}

fn wav(format: &[u8], data: &[u8]) -> Vec<u8> {
    riff(&[&chunk(b"fmt ", format), &chunk(b"data", data)])
}

fn encode<const N: usize>(sample: impl Fn(i16) -> [u8; N]) -> Vec<u8> {
    SAMPLES.map(sample).concat()
}

/// 44 bytes of header, with the lengths at 4 and 40, then [`SAMPLES`].
fn plain() -> Vec<u8> {
    wav(&format(1, 1, 16_000, 16), &encode(i16::to_le_bytes))
}

#[track_caller]
fn read(file: &[u8]) -> Vec<i16> {
    let clip = Clip::from_wav(file).unwrap();
    assert_eq!(clip.warnings, [""; 0]);
    clip.samples
}

#[test]
fn every_sample_type_plain_and_extensible() {
    let encodings = [
        (1, 8, encode(|s| [(s / 256 + 128) as u8])),
        (1, 12, encode(i16::to_le_bytes)),
        (1, 16, encode(i16::to_le_bytes)),
        (1, 24, encode(|s| [0, s as u8, (s >> 8) as u8])),
        (1, 32, encode(|s| (i32::from(s) << 16).to_le_bytes())),
        (3, 32, encode(|s| (f32::from(s) / 32768.0).to_le_bytes())),
        (3, 64, encode(|s| (f64::from(s) / 32768.0).to_le_bytes())),
    ];
    for (tag, bits, data) in encodings {
        assert_eq!(
            read(&wav(&format(tag, 1, 16_000, bits), &data)),
            SAMPLES,
            "{bits} bits"
        );
        let mut extensible = format(0xFFFE, 1, 16_000, bits);
        extensible.extend([22, bits, 4, 0, tag].map(u16::to_le_bytes).concat());
        extensible.extend(b"\0\0\0\0\x10\0\x80\0\0\xAA\0\x38\x9B\x71");
        assert_eq!(
            read(&wav(&extensible, &data)),
            SAMPLES,
            "{bits} bits, extensible"
        );
    }
}

#[test]
fn telephone_encodings() {
    let decode = |tag, codes: &[u8]| read(&wav(&format(tag, 1, 16_000, 8), codes));
    assert_eq!(decode(6, &[0xD5, 0x55, 0xAA, 0x2A]), [8, -8, 32256, -32256]);
    assert_eq!(decode(7, &[0xFF, 0xFE, 0x80, 0x00]), [0, 8, 32124, -32124]);
}

#[test]
fn channels_are_averaged() {
    let data = [100_i16, 300, -50, 0, i16::MAX, i16::MAX]
        .map(i16::to_le_bytes)
        .concat();
    assert_eq!(
        read(&wav(&format(1, 2, 16_000, 16), &data)),
        [200, -25, i16::MAX]
    );
    assert_eq!(read(&wav(&format(1, 6, 16_000, 16), &data)), [10_981]);
}

#[test]
fn other_chunks_are_skipped_wherever_they_stand() {
    let file = plain();
    let (format, data) = file[12..].split_at(24);
    let odd = chunk(b"LIST", b"odd");
    for extra in [
        &chunk(b"JUNK", &[0; 28])[..],
        &odd,
        &odd[..11],
        b"bext\x01\0\0\0a ",
    ] {
        assert_eq!(read(&riff(&[extra, format, extra, data, extra])), SAMPLES);
    }
    assert_eq!(read(&riff(&[data, format])), SAMPLES);
}

#[test]
fn unknown_lengths_mean_the_rest_of_the_file() {
    for length in [0, 0x7FFF_F000, 0x7FFF_FFFF, 0x8000_0000, u32::MAX] {
        let mut file = plain();
        file[4..8].copy_from_slice(&length.to_le_bytes());
        file[40..44].copy_from_slice(&length.to_le_bytes());
        assert_eq!(read(&file), SAMPLES, "{length:#x}");
    }
}

#[test]
fn rf64_and_big_endian_files() {
    let lengths = chunk(b"ds64", &[0, 10, 5].map(u64::to_le_bytes).concat());
    let file = plain();
    let header = b"RF64\xFF\xFF\xFF\xFFWAVE";
    let rf64 = [
        header,
        &lengths[..],
        &file[12..40],
        &[0xFF; 4],
        &file[44..],
        &chunk(b"LIST", b""),
    ];
    assert_eq!(read(&rf64.concat()), SAMPLES);

    let header = b"RIFX\0\0\0\x2EWAVEfmt \0\0\0\x10\0\x01\0\x01\0\0\x3E\x80\0\0\x7D\0\0\x02\0\x10";
    assert_eq!(
        read(&[&header[..], b"data\0\0\0\x0A", &encode(i16::to_be_bytes)].concat()),
        SAMPLES
    );
}

#[test]
fn a_file_cut_anywhere_says_so_and_keeps_its_whole_samples() {
    let file = plain();
    for len in 4..file.len() {
        match Clip::from_wav(&file[..len]) {
            Ok(clip) => {
                assert_eq!(clip.samples, SAMPLES[..(len - 44) / 2]);
                assert!(clip.warnings[0].contains("cut short"));
            }
            Err(error) if len < 44 => assert!(error.contains("cut short"), "{len}: {error}"),
            Err(error) => assert_eq!((len / 2, &*error), (22, "the file holds no samples")),
        }
    }
}

#[test]
fn refusals_name_the_cause() {
    let pcm = format(1, 1, 16_000, 16);
    let cases = [
        (vec![], "empty"),
        (b"time,value\n0,0.5\n".to_vec(), "not a WAV file"),
        (b"fLaC\0\0\0\x22".to_vec(), "FLAC"),
        (b"ID3\x04\0\0".to_vec(), "MP3"),
        (wav(&pcm, &[]), "no samples"),
        (
            [wav(&pcm, &[]), chunk(b"LIST", b"INFO")].concat(),
            "no samples",
        ),
        (riff(&[&chunk(b"data", &[0; 4])]), "no `fmt ` chunk"),
        (wav(&pcm[..12], &[0; 4]), "too short"),
        (wav(&format(0x11, 1, 8_000, 4), &[0; 4]), "ADPCM"),
        (wav(&format(3, 1, 8_000, 16), &[0; 4]), "16 bits"),
        (wav(&format(1, 0, 8_000, 16), &[0; 4]), "0 channels"),
        (wav(&format(1, 1, 0, 16), &[0; 4]), "0 Hz"),
        (
            wav(&format(3, 1, 8_000, 32), &f32::NAN.to_le_bytes()),
            "sample 0 is NaN",
        ),
    ];
    for (file, cause) in cases {
        let error = Clip::from_wav(&file).unwrap_err();
        assert!(error.contains(cause), "`{error}` should say `{cause}`");
    }
}

#[test]
fn floats_beyond_full_scale_are_clipped_with_a_warning() {
    let data = [2.0, -1e30, 0.5].map(f32::to_le_bytes).concat();
    let clip = Clip::from_wav(&wav(&format(3, 1, 16_000, 32), &data)).unwrap();
    assert_eq!(clip.samples, [i16::MAX, i16::MIN, 16384]);
    assert!(clip.warnings[0].starts_with("2 samples"));
}

#[test]
fn resampling_keeps_a_tone_and_drops_what_would_alias() {
    for rate in [8_000, 22_050, 44_100, 48_000] {
        let tone = |hz: f64, n: u32| 0.4 * (TAU * hz * f64::from(n) / f64::from(rate)).sin();
        let sample = |n| tone(1_000.0, n) + if rate > 18_000 { tone(9_000.0, n) } else { 0.0 };
        let data: Vec<u8> = (0..rate / 10)
            .flat_map(|n| sample(n).to_le_bytes())
            .collect();
        let found = read(&wav(&format(3, 1, rate, 64), &data));
        assert!(
            found.len().abs_diff(1_600) <= 1,
            "{rate} Hz: {} samples",
            found.len()
        );
        // Any 1 kHz tone obeys this recurrence, and an alias at 7 kHz does not.
        let x: Vec<f64> = found[200..1_400]
            .iter()
            .map(|&sample| sample.into())
            .collect();
        let residue = |x: &[f64]| x[0] + x[2] - 2.0 * (TAU / 16.0).cos() * x[1];
        assert!(x.windows(3).all(|x| residue(x).abs() < 4.0), "{rate} Hz");
        let level = (x.iter().map(|x| x * x).sum::<f64>() / 600.0).sqrt() / 32768.0;
        assert!((level - 0.4).abs() < 1e-3, "{rate} Hz: amplitude {level}");
    }
}

#[test]
fn one_sample_at_the_extreme_rates() {
    assert_eq!(read(&wav(&format(1, 1, 1_000, 16), &[0; 2])), [0; 16]);
    assert_eq!(read(&wav(&format(1, 1, 768_000, 16), &[0; 2])), [0]);
}

#[test]
fn the_last_block_is_padded() {
    let blocks: Vec<_> = Clip::from_wav(&plain()).unwrap().blocks().collect();
    assert_eq!(blocks.concat(), [&SAMPLES[..], &[0; 251]].concat());
}
