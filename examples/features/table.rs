//! Reads the columns of a CSV file, as spreadsheets save it.

use csv::{ReaderBuilder, StringRecord, Trim};
use unicode_normalization::UnicodeNormalization;

use crate::graph::hash;

/// The graph's inputs. The third may be absent.
pub const COLUMNS: [&str; 4] = ["price", "age", "weight", "city"];
const OPTIONAL: usize = 2;

/// How many rows are searched for the header, since a title may precede it.
const TITLE_ROWS: usize = 20;
const MISSING: [&str; 8] = ["", "na", "n/a", "#n/a", "nan", "null", "none", "?"];
/// Squares of larger numbers could overflow as they are summed.
const LARGEST: f64 = 1e100;

pub struct Format {
    /// The file's heading for each of [`COLUMNS`].
    pub headings: [String; 4],
    /// The decimal mark, if the user has named it.
    pub decimal: Option<char>,
}

/// A missing number is NaN, and a category is its hash.
#[derive(Debug, Default)]
pub struct Table {
    pub price: Vec<f64>,
    pub age: Vec<f64>,
    pub weight: Option<Vec<f64>>,
    pub city: Vec<u32>,
}

struct Header {
    delimiter: u8,
    row: usize,
    width: usize,
    positions: [Option<usize>; 4],
}

pub fn read(bytes: &[u8], format: &Format) -> Result<Table, String> {
    let text = decode(bytes)?.replace("\r\n", "\n").replace('\r', "\n");
    let header = header(&text, format)?;
    let mut table = Table {
        weight: header.positions[OPTIONAL].map(|_| Vec::new()),
        ..Table::default()
    };
    for row in rows(&text, header.delimiter).skip(header.row + 1) {
        let (line, row) = row?;
        let filled = row.iter().rev().skip_while(|cell| cell.is_empty()).count();
        if filled == 0 {
            continue;
        }
        if filled > header.width || row.len() < header.width {
            let found = row.len();
            let width = header.width;
            return Err(format!(
                "line {line} has {found} cells, but the header has {width}; check its quotes and separators"
            ));
        }
        let cell = |column: usize| header.positions[column].map_or("", |position| &row[position]);
        let number = |column: usize| {
            number(cell(column), format.decimal, header.delimiter).map_err(|why| {
                format!(
                    "line {line}, column `{}`: `{}` {why}",
                    format.headings[column],
                    cell(column)
                )
            })
        };
        table.price.push(number(0)?);
        table.age.push(number(1)?);
        if let Some(weight) = &mut table.weight {
            weight.push(number(OPTIONAL)?);
        }
        table.city.push(category(cell(3)));
    }
    match table.price.is_empty() {
        true => Err("it has a header and no rows".to_owned()),
        false => Ok(table),
    }
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks();
        let text =
            char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>();
        text.ok()
            .filter(|_| rest.is_empty())
            .ok_or("it is damaged UTF-16; save it again".to_owned())
    };
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        _ => str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
            let line = 1 + bytes[..error.valid_up_to()]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count();
            format!("line {line} is not UTF-8; save the file as CSV in UTF-8")
        })?,
    };
    match text.contains('\0') {
        true => Err("it is not text; save the file as CSV in UTF-8".to_owned()),
        false => Ok(text.trim_start_matches('\u{feff}').to_owned()),
    }
}

/// Each row, and the line that it starts on.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Result<(usize, StringRecord), String>> {
    let mut builder = ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All);
    builder
        .from_reader(text.as_bytes())
        .into_records()
        .map(|row| {
            let row = row.map_err(|error| error.to_string())?;
            // A position is where the last row ended, before any empty lines.
            let (line, byte) = row
                .position()
                .map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
            Ok((
                line + text
                    .bytes()
                    .skip(byte)
                    .take_while(|&byte| byte == b'\n')
                    .count(),
                row,
            ))
        })
}

/// The separator and the row that give the most of the headings.
fn header(text: &str, format: &Format) -> Result<Header, String> {
    let is = |cell: &str, column: usize| {
        cell.trim_matches('"').to_lowercase() == format.headings[column].to_lowercase()
    };
    let candidates = b",;\t|".iter().flat_map(|&delimiter| {
        let first = rows(text, delimiter).take(TITLE_ROWS).enumerate();
        first.filter_map(move |(row, cells)| Some((delimiter, row, cells.ok()?.1)))
    });
    let best = candidates.min_by_key(|(_, row, cells)| {
        let absent =
            (0..COLUMNS.len()).filter(|&column| !cells.iter().any(|cell| is(cell, column)));
        (absent.count(), *row, std::cmp::Reverse(cells.len()))
    });
    let (delimiter, row, cells) = best.ok_or("it is empty")?;
    let mut positions = [None; 4];
    for (column, (name, heading)) in COLUMNS.iter().zip(&format.headings).enumerate() {
        let mut found = (0..cells.len()).filter(|&position| is(&cells[position], column));
        positions[column] = found.next();
        if found.next().is_some() {
            return Err(format!("it has two columns named `{heading}`; rename one"));
        }
        if positions[column].is_none() && (column != OPTIONAL || heading != name) {
            let known: String = cells
                .iter()
                .collect::<Vec<_>>()
                .join("`, `")
                .chars()
                .take(300)
                .collect();
            return Err(format!(
                "it has no column `{heading}`, only `{known}`; pick one with `{name}=HEADING`"
            ));
        }
    }
    let width = cells
        .iter()
        .rev()
        .skip_while(|cell| cell.is_empty())
        .count();
    Ok(Header {
        delimiter,
        row,
        width,
        positions,
    })
}

fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// The same whatever the case, the spacing, a last full stop or the encoding of accents.
fn category(cell: &str) -> u32 {
    let cell = if is_missing(cell) { "" } else { cell };
    let plain = cell.nfkc().collect::<String>().to_lowercase();
    let words: Vec<&str> = plain.trim_end_matches('.').split_whitespace().collect();
    hash(words.join(" ").bytes())
}

fn number(cell: &str, decimal: Option<char>, delimiter: u8) -> Result<f64, &'static str> {
    const ASK: &str = "depends on the decimal mark; pass `--decimal-point` or `--decimal-comma`";
    if is_missing(cell) {
        return Ok(f64::NAN);
    }
    let cell = cell.replace('−', "-");
    let plain = match decimal {
        Some(',') => ungroup(&cell, ',', '.'),
        Some(_) => ungroup(&cell, '.', ','),
        None if cell.contains(',') => return Err(ASK),
        // Semicolons separate the cells where `1.250` is the number 1250.
        None if delimiter == b';' && cell.contains('.') && ungroup(&cell, ',', '.').is_some() => {
            return Err(ASK);
        }
        None => Some(cell),
    };
    match plain.and_then(|plain| plain.parse::<f64>().ok()) {
        Some(number) if number.abs() <= LARGEST => Ok(number),
        Some(_) => Err("is beyond 1e100; scale the column"),
        None => Err("is not a number; write a plain one, or leave the cell empty"),
    }
}

/// The number as Rust writes it, if its thousands separators are in valid places.
fn ungroup(cell: &str, decimal: char, thousands: char) -> Option<String> {
    let (whole, fraction) = cell.split_once(decimal).unwrap_or((cell, ""));
    let groups: Vec<&str> = whole
        .split([thousands, ' ', '\u{a0}', '\u{202f}', '\''])
        .collect();
    let first = groups[0].trim_start_matches(['-', '+']);
    let is_grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let point = if fraction.is_empty() { "" } else { "." };
    (groups.len() == 1 || is_grouped).then(|| format!("{}{point}{fraction}", groups.concat()))
}
