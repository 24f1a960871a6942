//! Cleans, normalises and crosses the columns of a table, and prints the features as CSV.
//!
//! `cargo run --example features [FILE.csv]`. The graph is in `graph.rs`.

mod graph;
mod table;

use std::ffi::OsString;
use std::fmt::Write as _;
use std::io::{self, ErrorKind, Write as _};
use std::path::Path;
use std::process::ExitCode;

use crate::graph::{Features, Lean};
use crate::table::{COLUMNS, Format, Table};

const USAGE: &str = "\
usage: features [FILE.csv] [COLUMN=HEADING].. [--decimal-point | --decimal-comma]
       features --plan
The file has the numbers `price`, `age` and perhaps `weight`, and the category `city`.
`price=Fare` reads one from under another heading. With no file, it runs on a built-in table.
";

fn main() -> ExitCode {
    let args: Vec<_> = std::env::args_os().skip(1).collect();
    let printed = run(&args).and_then(|text| match io::stdout().write_all(text.as_bytes()) {
        // A closed pipe means that the reader, such as `head`, has all it wants.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write: {error}"))
        }
        _ => Ok(()),
    });
    printed.map_or_else(
        |message| {
            eprintln!("error: {}", message.trim_end());
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(args: &[OsString]) -> Result<String, String> {
    let mut path = None;
    let mut format = Format {
        headings: COLUMNS.map(String::from),
        decimal: None,
    };
    for arg in args {
        let word = arg.to_string_lossy();
        let (name, heading) = word.split_once('=').unwrap_or_default();
        match (&*word, COLUMNS.iter().position(|column| *column == name)) {
            (_, Some(column)) => format.headings[column] = heading.to_owned(),
            ("-h" | "--help", _) => return Ok(USAGE.to_owned()),
            ("--plan", _) => return Ok(format!("{}\n", Features::PLAN)),
            ("--decimal-point", _) => format.decimal = Some('.'),
            ("--decimal-comma", _) => format.decimal = Some(','),
            _ if path.is_none() && !word.starts_with('-') => path = Some(Path::new(arg)),
            _ => return Err(format!("unexpected argument `{word}`\n{USAGE}")),
        }
    }
    let table = match path {
        Some(path) => std::fs::read(path)
            .map_err(|error| error.to_string())
            .and_then(|bytes| table::read(&bytes, &format))
            .map_err(|why| format!("cannot read {}: {why}", path.display()))?,
        None => table::read(include_bytes!("table.csv"), &format)?,
    };
    features(&table).map_err(|error| error.to_string())
}

fn features(
    Table {
        price,
        age,
        weight,
        city,
    }: &Table,
) -> Result<String, dag_runtime::SizeError> {
    let rows = price.len();
    if let Some(weight) = weight {
        let mut graph = Features::boxed(rows)?;
        let result = graph.run(price, age, weight, city)?;
        Ok(csv(&Features::NAMES, result.numbers, result.cells))
    } else {
        let mut graph = Lean::boxed(rows)?;
        let result = graph.run(price, age, city)?;
        Ok(csv(&Lean::NAMES, result.numbers, result.cells))
    }
}

fn csv(names: &[&str], numbers: &[f32], cells: &[u32]) -> String {
    let mut text = format!("{},{}_x_city\n", names.join(","), names.join("_x_city,"));
    for (numbers, cells) in numbers.chunks(names.len()).zip(cells.chunks(names.len())) {
        let numbers = numbers.iter().map(|number| format!("{number:.4}"));
        let row: Vec<String> = numbers.chain(cells.iter().map(u32::to_string)).collect();
        let _ = writeln!(text, "{}", row.join(","));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(file: impl AsRef<[u8]>, decimal: Option<char>) -> Result<String, String> {
        let format = Format {
            headings: COLUMNS.map(String::from),
            decimal,
        };
        Ok(features(&table::read(file.as_ref(), &format)?).unwrap())
    }

    const PLAIN: &str = "price,age,city\n0,10,Malmö\n1500.5,,Malmö\n0,30,Lyon\n1500.5,20,Malmö\n";

    #[test]
    fn scores_are_standard_and_equal_pairs_share_a_cell() {
        let text = of(PLAIN, None).unwrap();
        let rows: Vec<Vec<&str>> = text.lines().map(|row| row.split(',').collect()).collect();
        let column = |index: usize| rows.iter().map(|row| row[index]).collect::<Vec<_>>();
        assert_eq!(rows[0], ["price", "age", "price_x_city", "age_x_city"]);
        assert_eq!(column(0)[1..], ["-1.0000", "1.0000", "-1.0000", "1.0000"]);
        // The ages lie 10 from their mean, and their deviation is the root of 200 / 3.
        assert_eq!(column(1)[1..], ["-1.2247", "0.0000", "1.2247", "0.0000"]);
        let cells = column(2);
        assert!(cells[2] == cells[4] && cells[1] != cells[2] && cells[1] != cells[3]);
        assert!(run(&[]).unwrap().starts_with("price,age,weight,"));
        assert!(
            of("price,age,city\n0.1,,a\n0.1,,a\n0.1,,a", None)
                .unwrap()
                .contains("\n0.0000,0.0000,")
        );
    }

    #[test]
    fn files_from_spreadsheets_read_the_same() {
        let german = "\u{feff}Report\r\n\r\nCity; Age ;Price;\r\nMalmö;10;0\r\nMALMO\u{308}.;N/A;1.500,5\r\n;;\r\nLyon;30;0\r\nMalmö;20;1500,5";
        let wide: Vec<u8> = german.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for file in [german.as_bytes(), &wide] {
            assert_eq!(of(file, Some(',')).unwrap(), of(PLAIN, None).unwrap());
        }
    }

    #[test]
    fn errors_name_the_line_and_the_way_out() {
        for (file, message) in [
            (
                &b"price;age;city\n\n1.250;3;a"[..],
                "line 3, column `price`: `1.250` depends on the decimal mark",
            ),
            (
                b"price,age,city\n1,old,a",
                "column `age`: `old` is not a number",
            ),
            (b"price,age,city\ninf,1,a", "beyond 1e100"),
            (b"price,age,city\n1,5,2,a", "line 2 has 4 cells"),
            (b"price,age,city\n1,2,Malm\xf6", "line 2 is not UTF-8"),
            (b"cost,age,city\n1,2,a", "pick one with `price=HEADING`"),
            (b"price,age,city\n", "no rows"),
            (b"", "empty"),
        ] {
            let error = of(file, None).unwrap_err();
            assert!(error.contains(message), "{error}");
        }
    }
}
