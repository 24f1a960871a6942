//! Compresses a field of `f32` within an error bound, on the CPU or on CUDA.
//!
//! `cargo run --release --example compress -- --help`. The graphs are in `graphs.rs`, and the
//! manual is `docs/compress.md`.

mod args;
#[cfg(unix)]
mod descriptor;
mod device;
mod files;
mod format;
mod graphs;
mod shape;
#[cfg(test)]
mod tests;

use anyhow::{Context, Result, anyhow, ensure};
use args::{Args, Bound, Task, USAGE};
use device::Device;
use files::Output;
use format::{BLOCK_LIMIT, Header};
use same_file::Handle;
use shape::Shape;
use std::{
    env,
    ffi::OsString,
    io::{self, Write},
    process::ExitCode,
};

fn main() -> ExitCode {
    match run(env::args_os().skip(1), io::stdout()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: impl IntoIterator<Item = OsString>, mut stdout: impl Write) -> Result<()> {
    let args = args::parse(args).map_err(|error| anyhow!("{error:#}\n\n{USAGE}"))?;
    let Some(Args {
        task,
        cuda,
        input,
        output,
    }) = args
    else {
        return Ok(writeln!(stdout, "{USAGE}")?);
    };
    let reading = || format!("cannot read {}", input.display());
    let writing = || format!("cannot write {}", output.display());
    // First, so that OUT cannot name a descriptor that the CUDA driver opens.
    #[cfg(unix)]
    let descriptor = descriptor::open(&output).with_context(writing)?;
    #[cfg(not(unix))]
    let descriptor = None;
    let mut device = Device::open(cuda)?;
    let (mut out, header, file_bytes);
    match task {
        Task::Compress(shape, bound) => {
            let field = files::read_field(&input, shape).with_context(reading)?;
            out = Output::create(&output, descriptor, &input).with_context(writing)?;
            let blocks;
            (header, blocks) = compress(&mut device, &field, shape, bound, BLOCK_LIMIT)?;
            let parts = header.around(blocks);
            file_bytes = parts.iter().map(Vec::len).sum();
            parts
                .iter()
                .try_for_each(|part| out.write_all(part))
                .with_context(writing)?;
        }
        Task::Decompress(expected) => {
            let file = files::read_compressed(&input).with_context(reading)?;
            let blocks;
            (header, blocks) = format::parse(&file).with_context(reading)?;
            let found = header.shape;
            let expected = expected.unwrap_or(header.shape);
            ensure!(
                found == expected,
                "--dims is {expected}, but {} holds {found}",
                input.display()
            );
            file_bytes = file.len();
            out = Output::create(&output, descriptor, &input).with_context(writing)?;
            for (shape, block) in blocks {
                device
                    .decompress(block, shape, header.bound, &mut out)
                    .map_err(|error| match error {
                        _ if error.is::<io::Error>() => error.context(writing()),
                        _ if error.is::<dag_kernels::codec::Error>() => error.context(reading()),
                        _ => error,
                    })?;
            }
        }
    }
    let is_stdout = out.receives(Handle::stdout());
    let is_stderr = out.receives(Handle::stderr());
    out.finish().with_context(writing)?;
    // OUT is whole by now, so a report that cannot be printed is no failure.
    let report = report(header, file_bytes, &device);
    let _ = match (is_stdout, is_stderr) {
        (false, _) => stdout.write_all(report.as_bytes()),
        (true, false) => io::stderr().write_all(report.as_bytes()),
        (true, true) => Ok(()),
    };
    Ok(())
}

/// Gives the header and the blocks of a file.
fn compress(
    device: &mut Device,
    mut field: &[f32],
    shape: Shape,
    bound: Bound,
    block_limit: usize,
) -> Result<(Header, Vec<u8>)> {
    let bound = match bound {
        Bound::Absolute(bound) => bound,
        // The range is the whole field's, which no one block's graph sees.
        Bound::Relative(fraction) => dag_kernels::codec::relative_bound(field, fraction),
    };
    let mut blocks = Vec::new();
    let mut largest_error = 0.0_f64;
    for shape in shape.blocks(block_limit) {
        let values;
        (values, field) = field.split_at(shape.len());
        largest_error = largest_error.max(device.compress(values, shape, bound, &mut blocks)?);
    }
    Ok((
        Header {
            shape,
            block_limit,
            bound,
            largest_error,
        },
        blocks,
    ))
}

fn report(header: Header, file_bytes: usize, device: &Device) -> String {
    let Header {
        shape,
        bound,
        largest_error,
        ..
    } = header;
    let field_bytes = 4 * shape.len();
    format!(
        "dims: {shape}\n\
         ratio: {:.2} ({field_bytes} bytes raw, {file_bytes} compressed)\n\
         largest error: {largest_error:e} (bound {bound:e})\n\
         arena: {} bytes (unshared {})\n",
        field_bytes as f64 / file_bytes as f64,
        device.arena_bytes,
        device.unshared_bytes,
    )
}
