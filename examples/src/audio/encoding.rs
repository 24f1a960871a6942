//! How the samples of a WAV file are encoded.

use std::{fmt, ops::RangeInclusive};

pub const CONVERT: &str = "convert it with `ffmpeg -i FILE out.wav`";
const RATES: RangeInclusive<u32> = 1_000..=768_000;
const EXTENSIBLE: u64 = 0xFFFE;

#[derive(Clone, Copy)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// An unsigned number of up to eight bytes.
    pub fn read(self, bytes: &[u8]) -> u64 {
        let push = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        match self {
            Self::Little => bytes.iter().rfold(0, push),
            Self::Big => bytes.iter().fold(0, push),
        }
    }
}

#[derive(Clone, Copy)]
enum Encoding {
    Integer,
    Float,
    ALaw,
    MuLaw,
}

pub struct Format {
    pub rate: u32,
    channels: usize,
    /// Bytes in a sample. Narrower samples sit at the top of theirs.
    width: usize,
    encoding: Encoding,
    order: ByteOrder,
}

impl Format {
    /// Reads a `fmt ` chunk.
    pub fn parse(chunk: &[u8], order: ByteOrder) -> Result<Self, String> {
        let field = |at: usize, len: usize| {
            let bytes = chunk
                .get(at..at + len)
                .ok_or("the `fmt ` chunk is too short");
            bytes.map(|bytes| order.read(bytes))
        };
        let tag = match field(0, 2)? {
            EXTENSIBLE => field(24, 2)?,
            tag => tag,
        };
        let channels = field(2, 2)? as usize;
        let rate = field(4, 4)? as u32;
        let frame_bytes = field(12, 2)? as usize;
        let bits = field(14, 2)? as usize;
        let encoding = match (tag, bits) {
            (1, 1..=64) => Encoding::Integer,
            (3, 32 | 64) => Encoding::Float,
            (6, 8) => Encoding::ALaw,
            (7, 8) => Encoding::MuLaw,
            _ => {
                let name = match tag {
                    1 | 3 | 6 | 7 => format!("a sample size of {bits} bits"),
                    0x02 | 0x11 => "ADPCM compression".into(),
                    0x31 => "GSM compression".into(),
                    0x50 | 0x55 => "MPEG compression".into(),
                    _ => format!("the encoding {tag:#06x}"),
                };
                return Err(format!("{name} is not supported; {CONVERT}"));
            }
        };
        if !RATES.contains(&rate) {
            let (low, high) = RATES.into_inner();
            return Err(format!(
                "the sample rate is {rate} Hz, outside {low} to {high} Hz"
            ));
        }
        let width = bits.div_ceil(8);
        if channels == 0 || frame_bytes != channels * width {
            return Err(format!(
                "the header contradicts itself: {channels} channels of {bits} bits in frames of \
                 {frame_bytes} bytes; {CONVERT}"
            ));
        }
        Ok(Self {
            rate,
            channels,
            width,
            encoding,
            order,
        })
    }

    pub fn frame_bytes(&self) -> usize {
        self.channels * self.width
    }

    /// The mean of each frame's channels, where full scale is 1.
    pub fn mono(&self, data: &[u8]) -> Result<Vec<f32>, String> {
        let mean = |(index, frame): (usize, &[u8])| {
            let sum: f64 = frame
                .chunks(self.width)
                .map(|bytes| self.sample(bytes))
                .sum();
            if sum.is_finite() {
                Ok((sum / self.channels as f64) as f32)
            } else {
                Err(format!("sample {index} is {sum}, so the file is damaged"))
            }
        };
        data.chunks(self.frame_bytes())
            .enumerate()
            .map(mean)
            .collect()
    }

    fn sample(&self, bytes: &[u8]) -> f64 {
        let raw = self.order.read(bytes);
        // G.711 holds a sign (set for positive), three bits of exponent and four of mantissa.
        let g711 = |magnitude: u64| magnitude as f64 / if raw < 128 { -32768.0 } else { 32768.0 };
        match (self.encoding, self.width) {
            (Encoding::Integer, 1) => (raw as f64 - 128.0) / 128.0,
            (Encoding::Integer, width) => {
                (raw << (64 - 8 * width)) as i64 as f64 / -(i64::MIN as f64)
            }
            (Encoding::Float, 4) => f32::from_bits(raw as u32).into(),
            (Encoding::Float, _) => f64::from_bits(raw),
            (Encoding::MuLaw, _) => g711((((!raw & 15) * 8 + 132) << (!raw >> 4 & 7)) - 132),
            (Encoding::ALaw, _) => g711(match ((raw ^ 0x55) >> 4 & 7, (raw ^ 0x55) & 15) {
                (0, mantissa) => mantissa * 16 + 8,
                (exponent, mantissa) => (mantissa * 16 + 264) << (exponent - 1),
            }),
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let encoding = match self.encoding {
            Encoding::Integer => "PCM",
            Encoding::Float => "float",
            Encoding::ALaw => "A-law",
            Encoding::MuLaw => "mu-law",
        };
        write!(f, "{} Hz, {}-bit {encoding}, ", self.rate, 8 * self.width)?;
        match self.channels {
            1 => write!(f, "mono"),
            channels => write!(f, "{channels} channels averaged"),
        }
    }
}
