//! Prints the plan of the speech graph, then features and voice activity for each frame.
//!
//! `cargo run --release --example speech [FILE.wav]`. The graph is in `src/speech/graph.rs`.

use dag_examples::{
    audio::Clip,
    speech::{BANDS, BLOCK, RATE, Speech},
};
use std::{
    env,
    ffi::OsString,
    io::{self, BufWriter, ErrorKind, Write},
    path::Path,
    process::ExitCode,
};

const USAGE: &str = "usage: speech [FILE.wav]\nWith no file, it runs on a built-in signal.";

fn main() -> ExitCode {
    let args: Vec<_> = env::args_os().skip(1).collect();
    match run(&args, BufWriter::new(io::stdout().lock())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            let _ = writeln!(io::stderr(), "error: {message}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: &[OsString], mut out: impl Write) -> Result<(), String> {
    let written = match args {
        [flag] if flag == "-h" || flag == "--help" => writeln!(out, "{USAGE}"),
        [] | [_] => {
            let clip = Clip::load(args.first().map(Path::new))?;
            for warning in &clip.warnings {
                let _ = writeln!(io::stderr(), "warning: {warning}");
            }
            report(&clip, &mut out)
        }
        _ => return Err(format!("expected at most one file\n{USAGE}")),
    };
    match written.and_then(|()| out.flush()) {
        // A closed pipe means that the reader, such as `head`, has all it wants.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write: {error}"))
        }
        _ => Ok(()),
    }
}

fn report(clip: &Clip, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}\n", Speech::PLAN.to_string().trim_end())?;
    writeln!(out, "{}", clip.source)?;
    writeln!(
        out,
        " time/s level/dB crossings pitch voice  {BANDS} mel bands/dB, low to high"
    )?;

    let mut speech = Speech::new();
    let mut voiced = 0;
    for (index, block) in clip.blocks().enumerate() {
        let frame = speech.run(&block);
        voiced += usize::from(frame.voice);
        write!(
            out,
            "{:7.3} {:8.1} {:9} {:5.2} {:5}",
            (index * BLOCK) as f64 / f64::from(RATE),
            20.0 * frame.level.max(1e-6).log10(),
            frame.crossings,
            frame.pitch,
            if frame.voice { "voice" } else { "-" },
        )?;
        for band in frame.bands {
            write!(
                out,
                " {:3}",
                (band * 10.0 * std::f32::consts::LOG10_E).round() as i32
            )?;
        }
        writeln!(out)?;
    }
    writeln!(out, "voice in {voiced} of {} frames", clip.blocks().len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prints_the_plan_and_a_row_for_each_frame() {
        let mut out = Vec::new();
        run(&[], &mut out).unwrap();
        let text = String::from_utf8(out).unwrap();
        let (plan, table) = text.split_once("built-in signal").unwrap();
        assert!(
            Speech::PLAN
                .nodes()
                .iter()
                .all(|node| plan.contains(node.name()))
        );
        let rows: Vec<Vec<_>> = table
            .lines()
            .skip(2)
            .map(|row| row.split_whitespace().collect())
            .collect();
        let (summary, rows) = rows.split_last().unwrap();
        assert!(rows.iter().all(|row| row.len() == 5 + BANDS));
        assert_eq!(summary[3..], ["of", "100", "frames"]);
        let decisions = [5, 25, 50, 80].map(|frame| (rows[frame][0], rows[frame][4]));
        assert_eq!(
            decisions,
            [
                ("0.080", "-"),
                ("0.400", "voice"),
                ("0.800", "-"),
                ("1.280", "voice")
            ]
        );
    }

    #[test]
    fn a_closed_pipe_is_no_error_but_a_full_disk_is() {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        assert_eq!(run(&[], writer), Ok(()));
        assert!(
            run(&[], &mut [0; 10][..])
                .unwrap_err()
                .starts_with("cannot write")
        );
    }

    #[test]
    fn bad_arguments_are_named() {
        let error = |args: &[OsString]| run(args, io::sink()).unwrap_err();
        assert!(error(&["missing.wav".into()]).starts_with("missing.wav: "));
        assert!(error(&["a.wav".into(), "b.wav".into()]).contains("usage"));
    }
}
