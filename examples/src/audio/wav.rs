//! The RIFF container of a WAV file.
//!
//! `hound` loses its place after an odd-sized chunk, and `symphonia` refuses the zero lengths
//! that an interrupted recorder leaves, so the chunks are walked here.

use super::encoding::{ByteOrder, CONVERT, Format};

pub struct Wav<'a> {
    pub format: Format,
    /// Whole frames, at least one.
    pub data: &'a [u8],
    pub warnings: Vec<String>,
}

pub fn parse(file: &[u8]) -> Result<Wav<'_>, String> {
    let order = byte_order(file)?;
    let mut format = None;
    let mut data = None;
    let mut long_length = None;
    let mut warnings = Vec::new();
    let mut rest = &file[12..];
    while let Some((header, body)) = rest.split_first_chunk::<8>()
        && (format.is_none() || data.is_none())
    {
        let id = &header[..4];
        let mut length = order.read(&header[4..]);
        if id == b"data" {
            length = data_length(long_length.unwrap_or(length), body, order, &mut warnings);
        }
        let Some(chunk) = usize::try_from(length)
            .ok()
            .and_then(|length| body.get(..length))
        else {
            let id = id.escape_ascii();
            return Err(format!(
                "the file is cut short in its `{id}` chunk; copy it again"
            ));
        };
        match id {
            b"fmt " => format = Some(Format::parse(chunk, order)?),
            b"ds64" => long_length = chunk.get(8..16).map(|bytes| order.read(bytes)),
            b"data" => data = Some(chunk),
            _ => {}
        }
        rest = &body[chunk.len()..];
        // An odd chunk is followed by a byte of padding, which some writers forget.
        if length % 2 == 1 && !starts_chunk(rest, order) {
            rest = rest.get(1..).unwrap_or_default();
        }
    }
    let missing = |id| format!("the file has no `{id}` chunk, so it is cut short or damaged");
    let format = format.ok_or_else(|| missing("fmt "))?;
    let data = data.ok_or_else(|| missing("data"))?;
    let data = &data[..data.len() - data.len() % format.frame_bytes()];
    if data.is_empty() {
        return Err("the file holds no samples".into());
    }
    Ok(Wav {
        format,
        data,
        warnings,
    })
}

fn byte_order(file: &[u8]) -> Result<ByteOrder, String> {
    let kind = match (file.get(..4), file.get(8..12)) {
        (Some(b"RIFF" | b"RF64" | b"BW64"), Some(b"WAVE")) => return Ok(ByteOrder::Little),
        (Some(b"RIFX"), Some(b"WAVE")) => return Ok(ByteOrder::Big),
        _ if file.is_empty() => return Err("the file is empty".into()),
        (Some(b"RIFF"), None) => return Err("the file is cut short in its header".into()),
        (Some(b"fLaC"), _) => "this is FLAC",
        (Some(b"OggS"), _) => "this is Ogg",
        (Some(b"FORM"), _) => "this is AIFF",
        (Some(b"riff"), _) => "this is Wave64",
        (Some([b'I', b'D', b'3', _] | [0xFF, 0xF2 | 0xF3 | 0xFA | 0xFB, ..]), _) => "this is MP3",
        _ => "it has no RIFF WAVE header",
    };
    Err(format!("not a WAV file: {kind}; {CONVERT}"))
}

/// How much of `body` is samples, given the length that the header claims.
fn data_length(claimed: u64, body: &[u8], order: ByteOrder, warnings: &mut Vec<String>) -> u64 {
    let present = body.len() as u64;
    // A writer that cannot seek back leaves zero, or a length next to 2 or 4 GiB.
    let unknown = match claimed {
        0 => !starts_chunk(body, order),
        0x7FFF_0000..=0x8000_0000 | 0xFFFF_0000..=0xFFFF_FFFF => claimed > present,
        _ => false,
    };
    if unknown {
        return present;
    }
    if claimed > present {
        warnings.push(format!(
            "the file is cut short: read {present} of {claimed} bytes of samples"
        ));
    }
    claimed.min(present)
}

/// Whether `bytes` begin with the samples, or with a printable name and a length that fits.
fn starts_chunk(bytes: &[u8], order: ByteOrder) -> bool {
    bytes
        .split_first_chunk::<8>()
        .is_some_and(|(header, body)| {
            let printable = header[..4].iter().all(|byte| matches!(byte, b' '..=b'~'));
            header.starts_with(b"data")
                || printable && order.read(&header[4..]) <= body.len() as u64
        })
}
