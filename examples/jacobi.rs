//! Finds the steady-state temperature of a square plate whose top edge is hot, by Jacobi's method.
//!
//! `cargo run --release --example jacobi [--cuda] [SIDE]`. One graph serves the CPU and CUDA, where
//! the whole solve is one launch: the device itself tests whether to go on.

use std::io::{self, ErrorKind, Write};
use std::{env, process::ExitCode};

use anyhow::{Context, Result, ensure};
use dag_runtime::cuda::{self, Kernel, Launch};
use dag_runtime::ops::fill;

const USAGE: &str =
    "usage: jacobi [--cuda] [SIDE]\nSIDE is from 3 to 1025 cells, and 25 by default.";
/// The top edge, in degrees. The others are at zero.
const HOT: f32 = 100.0;
/// The solve ends when no sweep would change a cell by more than this.
const TOLERANCE: f32 = 1e-4;

dag_runtime::dag! {
    #[dag(run_on(cpu, cuda))]
    graph Plate {
        dim side = 256;
        /// The edges keep their values, and the rest is a first guess.
        input guess: [f32; side * side];
        input tolerance: f32;
        state passes: [u32; 1] = [0];

        node begin = fill(0, &mut passes);
        // Two sweeps a pass, there and back, so that nothing is copied.
        #[in_place(guess)]
        #[max_iterations(10_000_000)]
        node heat: [f32; side * side] = while unsettled(&heat, side, tolerance) {
            node tally = count(&mut passes);
            node swept: [f32; side * side] = sweep(&heat, side, &mut out);
            sweep(&swept, side, &mut out)
        };
        output heat, passes;
    }
}

/// The mean of a cell's neighbours; or, on an edge, the cell.
fn relaxed(heat: &[f32], side: usize, cell: usize) -> f32 {
    if cell < side || cell + side >= heat.len() || (cell + 1) % side < 2 {
        return heat[cell];
    }
    (heat[cell - side] + heat[cell + side] + heat[cell - 1] + heat[cell + 1]) * 0.25
}

fn sweep(heat: &[f32], side: usize, out: &mut [f32]) {
    for (cell, out) in out.iter_mut().enumerate() {
        *out = relaxed(heat, side, cell);
    }
}

fn unsettled(heat: &[f32], side: usize, tolerance: f32) -> bool {
    (0..heat.len()).any(|cell| (relaxed(heat, side, cell) - heat[cell]).abs() > tolerance)
}

fn count(passes: &mut [u32; 1]) {
    passes[0] += 1;
}

/// With no fused multiply-add, the device gives the CPU's bits.
const fn kernel(name: &'static str) -> Kernel {
    Kernel::source(name, include_str!("jacobi.cu")).options(&["--fmad=false"])
}

const ONE_THREAD: Launch = Launch::new([1; 3], [1; 3]);

// SAFETY: `relaxed` reads only the first `cells` elements whatever `side` is, and each slice has
// that many. The other kernels touch one value.
cuda::op! {
    unsafe twin fn sweep(cuda, heat: &[f32], side: usize, out: &mut [f32]) {
        let cells = heat.len().min(out.len());
        cuda.launch(kernel("sweep"), Launch::threads(cells), (heat, side, cells, out))
    }

    unsafe twin fn unsettled(cuda, heat: &[f32], side: usize, tolerance: f32) -> bool {
        let cells = heat.len();
        cuda.launch(kernel("clear"), ONE_THREAD, (result,))?;
        cuda.launch(kernel("unsettled"), Launch::threads(cells), (heat, side, cells, tolerance, result))
    }

    unsafe twin fn count(cuda, passes: &mut [u32; 1]) {
        cuda.launch(kernel("count"), ONE_THREAD, (passes,))
    }
}

/// The temperature of each cell, and the number of sweeps.
fn solve(side: usize, on_cuda: bool) -> Result<(Vec<f32>, u32)> {
    let mut guess = vec![0.0; side * side];
    guess[..side].fill(HOT);
    let (mut cpu, mut gpu);
    let solved = if on_cuda {
        gpu = Plate::cuda(&cuda::context(0)?, side)?;
        gpu.run(&guess, &TOLERANCE)?
    } else {
        cpu = Plate::boxed(side)?;
        cpu.run(&guess, &TOLERANCE)?
    };
    Ok((solved.heat.to_vec(), 2 * solved.passes[0]))
}

fn run(mut parser: lexopt::Parser, mut out: impl Write) -> Result<()> {
    use lexopt::prelude::*;
    let mut side = None;
    let mut on_cuda = false;
    while let Some(argument) = parser.next()? {
        match argument {
            Short('h') | Long("help") => return Ok(writeln!(out, "{USAGE}")?),
            Long("cuda") => on_cuda = true,
            Value(value) if side.is_none() => side = Some(value.parse().context(USAGE)?),
            _ => return Err(argument.unexpected()).context(USAGE),
        }
    }
    let side: usize = side.unwrap_or(25);
    ensure!((3..=1025).contains(&side), "{USAGE}");
    let (heat, sweeps) = solve(side, on_cuda)?;
    writeln!(out, "{}\n", Plate::PLAN.to_string().trim_end())?;
    let step = side.div_ceil(13);
    for row in heat.chunks(side).step_by(step) {
        row.iter()
            .step_by(step)
            .try_for_each(|heat| write!(out, "{heat:6.1}"))?;
        writeln!(out)?;
    }
    Ok(writeln!(
        out,
        "{side} by {side} cells settled in {sweeps} sweeps"
    )?)
}

fn main() -> ExitCode {
    let closed_pipe = |error: &io::Error| error.kind() == ErrorKind::BrokenPipe;
    match run(
        lexopt::Parser::from_iter(env::args_os()),
        io::stdout().lock(),
    ) {
        Err(error) if !error.downcast_ref().is_some_and(closed_pipe) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Four such plates, each turned once more, add up to one that is hot all round.
    #[test]
    fn the_centre_has_a_quarter_of_the_heat() {
        for side in [3, 9, 25] {
            let centre = solve(side, false).unwrap().0[side * side / 2];
            assert!((centre - HOT / 4.0).abs() < 0.02, "{side}: {centre}");
        }
    }

    #[test]
    fn any_edges_give_their_exact_solution_which_then_takes_no_pass() {
        let side = 8;
        let mut plate = Plate::boxed(8).unwrap();
        let exact: Vec<_> = (0..side * side)
            .map(|cell| (cell / side * (cell % side)) as f32)
            .collect();
        let mut guess = exact.clone();
        guess[3 * side + 1..][..side - 2].fill(-50.0);
        let solved = plate.run(&guess, &1e-5).unwrap();
        assert!(
            solved
                .heat
                .iter()
                .zip(&exact)
                .all(|(found, exact)| (found - exact).abs() < 1e-3)
        );
        assert_eq!(plate.run(&exact, &0.0).unwrap().passes, &[0]);
    }

    #[test]
    #[ignore = "needs NVRTC and a driver; run cargo xtask test"]
    fn a_device_gives_the_same_bits_in_one_launch() {
        let gpu = dag_sim_control::Gpu::lock();
        assert_eq!(solve(9, true).unwrap(), solve(9, false).unwrap());
        if let Some(calls) = gpu.sim().map(|sim| sim.take_calls()) {
            assert_eq!(
                (calls.count("cuGraphLaunch"), calls.count("cuLaunchKernel")),
                (1, 0)
            );
        }
    }

    #[test]
    fn bad_arguments_get_the_usage() {
        for arguments in [&["2"][..], &["9999"], &["wide"], &["5", "5"], &["--gpu"]] {
            let error = run(lexopt::Parser::from_args(arguments), io::sink()).unwrap_err();
            assert!(error.to_string().starts_with("usage"), "{arguments:?}");
        }
    }
}
