//! `cargo xtask firmware`: the table of measurements.

use super::{BUILDS, WORKLOADS};
use anyhow::{Error, Result};
use dag_examples::audio::Clip;
use std::{
    io::{self, Write},
    path::Path,
};

/// Five seconds, in frames.
const LONG: usize = 312;

/// Runs every workload on every build, on a WAV file or the built-in signal.
pub fn report(wav: Option<&Path>) -> Result<()> {
    let clip = Clip::load(wav).map_err(Error::msg)?;
    for warning in &clip.warnings {
        eprintln!("warning: {warning}");
    }
    let mut out = io::stdout();
    let frames = clip.blocks().len();
    writeln!(out, "{}: {frames} frames", clip.source)?;
    if frames > LONG {
        eprintln!("note: the boards without floating point take seconds for each second of audio");
    }
    for build in BUILDS {
        let programs = build.compile()?;
        writeln!(out, "\n{build} ({})", build.board.target)?;
        writeln!(
            out,
            "{:24}{:>9}{:>9}{:>9}{:>20}",
            "", "flash/B", "RAM/B", "stack/B", "instructions/frame"
        )?;
        let image = programs.image("empty")?;
        let run = programs.run("empty", &clip)?;
        let harness = [
            image.flash as f64,
            image.ram as f64,
            run.stack as f64,
            run.instructions,
        ];
        row("harness alone", "", harness, 0)?;
        for workload in WORKLOADS {
            let costs = workload.compare(&programs, &clip)?;
            let [flash, ram, stack] =
                [costs.flash, costs.ram, costs.stack].map(|pair| pair.map(|bytes| bytes as f64));
            let columns = [flash, ram, stack, costs.instructions];
            row(workload.name, "dag!", columns.map(|[graph, _]| graph), 0)?;
            row("", "by hand", columns.map(|[_, hand]| hand), 0)?;
            row("", "ratio", columns.map(|[graph, hand]| graph / hand), 3)?;
        }
    }
    Ok(writeln!(
        out,
        "\nOn every board, all {frames} frames match the host bit for bit."
    )?)
}

fn row(name: &str, kind: &str, values: [f64; 4], digits: usize) -> io::Result<()> {
    let [flash, ram, stack, instructions] = values.map(|value| format!("{value:.digits$}"));
    writeln!(
        io::stdout(),
        "  {name:14}{kind:8}{flash:>9}{ram:>9}{stack:>9}{instructions:>20}"
    )
}
