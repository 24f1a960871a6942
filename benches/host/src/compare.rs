//! Times several implementations of one job against each other.

use std::{
    fmt::Debug,
    hint::black_box,
    io::{self, Write},
    time::Instant,
};

const ROUNDS: usize = 1_000;

/// A named implementation, which maps each input to an output.
pub struct Runner<'a, I, O> {
    name: &'static str,
    #[expect(clippy::type_complexity)]
    pass: Box<dyn FnMut(&[I], &mut [O]) + 'a>,
}

impl<'a, I, O> Runner<'a, I, O> {
    pub fn new(name: &'static str, mut step: impl FnMut(&I) -> O + 'a) -> Self {
        let pass = move |inputs: &[I], outputs: &mut [O]| {
            for (input, output) in inputs.iter().zip(outputs) {
                // Without the barriers, the optimiser could merge runs or drop them.
                *output = step(black_box(input));
                black_box(output);
            }
        };
        Self {
            name,
            pass: Box::new(pass),
        }
    }
}

/// Prints each runner's time for a node, and its ratio to the first's.
///
/// Runners take turns, and keep their best round, so that other load on the machine counts little.
///
/// # Panics
/// If their outputs ever differ.
pub fn compare<I, O>(
    title: &str,
    nodes: usize,
    inputs: &[I],
    runners: &mut [Runner<I, O>],
) -> io::Result<()>
where
    O: bytemuck::Pod + PartialEq + Debug,
{
    let mut best = vec![f64::INFINITY; runners.len()];
    let mut outputs = vec![O::zeroed(); inputs.len()];
    for _ in 0..ROUNDS {
        let mut expected = None;
        for (runner, best) in runners.iter_mut().zip(&mut best) {
            outputs.fill(O::zeroed());
            let start = Instant::now();
            (runner.pass)(inputs, &mut outputs);
            *best = best.min(start.elapsed().as_secs_f64());
            assert_eq!(
                &outputs,
                expected.get_or_insert_with(|| outputs.clone()),
                "{}",
                runner.name
            );
        }
    }
    let mut out = io::stdout();
    writeln!(
        out,
        "{:38}{:>10}{:>8}",
        format!("{title} ({nodes} nodes)"),
        "ns/node",
        "ratio"
    )?;
    for (runner, seconds) in runners.iter().zip(&best) {
        let nanoseconds = seconds * 1e9 / (inputs.len() * nodes) as f64;
        writeln!(
            out,
            "  {:36}{nanoseconds:10.2}{:8.2}",
            runner.name,
            seconds / best[0]
        )?;
    }
    Ok(())
}
