//! The command line.

use crate::shape::Shape;
use anyhow::{Context, Result, bail, ensure};
use dag_runtime::cuda::Mode;
use lexopt::{Arg, Parser, ValueExt};
use std::{ffi::OsString, path::PathBuf};

pub const USAGE: &str = "\
usage: compress [OPTIONS] --dims X[xY[xZ]] (--abs-error E | --rel-error E) IN OUT
       compress [OPTIONS] --decompress IN OUT

The field is raw little-endian f32, with x fastest. OUT may be /dev/stdout.

  --dims 128x128x41  the field's dimensions; with --decompress, what the file's must be
  --abs-error E      no value changes by more than E
  --rel-error E      nor by more than E times the range of the finite values
  --device cpu|cuda  where the graph runs; cpu by default
  --streams          on cuda, launch on streams and not as one CUDA graph";

#[derive(Clone, Copy)]
pub enum Bound {
    Absolute(f64),
    Relative(f64),
}

pub enum Task {
    Compress(Shape, Bound),
    Decompress(Option<Shape>),
}

pub struct Args {
    pub task: Task,
    /// None on the CPU.
    pub cuda: Option<Mode>,
    pub input: PathBuf,
    pub output: PathBuf,
}

/// Gives nothing if help was asked for.
pub fn parse(args: impl IntoIterator<Item = OsString>) -> Result<Option<Args>> {
    let mut parser = Parser::from_args(args);
    let mut shape = None;
    let mut bound = None;
    let mut device = None;
    let mut paths = Vec::new();
    let mut decompress = false;
    let mut streams = false;
    while let Some(arg) = parser.next()? {
        match arg {
            Arg::Short('h') | Arg::Long("help") => return Ok(None),
            Arg::Long("decompress") => decompress = true,
            Arg::Long("streams") => streams = true,
            Arg::Long("device") => once(&mut device, parser.value()?.string()?, "--device")?,
            Arg::Long("dims") => {
                let text = parser.value()?.string()?;
                let value = text.parse().with_context(|| format!("--dims {text}"))?;
                once(&mut shape, value, "--dims")?;
            }
            Arg::Long("abs-error") => {
                let value = Bound::Absolute(positive(&mut parser, "--abs-error")?);
                once(&mut bound, value, "an error bound")?;
            }
            Arg::Long("rel-error") => {
                let value = Bound::Relative(positive(&mut parser, "--rel-error")?);
                once(&mut bound, value, "an error bound")?;
            }
            Arg::Value(path) => paths.push(PathBuf::from(path)),
            _ => bail!(arg.unexpected()),
        }
    }
    let cuda = match (device.as_deref().unwrap_or("cpu"), streams) {
        ("cpu", false) => None,
        ("cpu", true) => bail!("--streams needs --device cuda"),
        ("cuda", false) => Some(Mode::Graph),
        ("cuda", true) => Some(Mode::Streams),
        (other, _) => bail!("--device must be cpu or cuda, not `{other}`"),
    };
    let [input, output] = <[_; 2]>::try_from(paths)
        .or_else(|paths| bail!("expected two files, IN and OUT, but got {}", paths.len()))?;
    let task = match (decompress, bound) {
        (true, None) => Task::Decompress(shape),
        (true, Some(_)) => bail!("--decompress takes no error bound, as the file has its own"),
        (false, bound) => Task::Compress(
            shape.context("--dims is missing")?,
            bound.context("--abs-error or --rel-error is missing")?,
        ),
    };
    Ok(Some(Args {
        task,
        cuda,
        input,
        output,
    }))
}

fn once<T>(slot: &mut Option<T>, value: T, what: &str) -> Result<()> {
    ensure!(slot.replace(value).is_none(), "{what} is given twice");
    Ok(())
}

fn positive(parser: &mut Parser, flag: &str) -> Result<f64> {
    let text = parser.value()?.string()?;
    let value = text
        .parse()
        .ok()
        .filter(|&value: &f64| value > 0.0 && value.is_finite());
    value.with_context(|| format!("{flag} must be a finite number above 0, not `{text}`"))
}
