//! Times the threaded executor beside the serial one and oneTBB's flow graph.

mod tbb;

use std::hint::black_box;
use std::io::{self, Write};
use std::time::Instant;

use dag_runtime::Plan;

use self::tbb::Tbb;

include!(concat!(env!("OUT_DIR"), "/graphs.rs"));

/// How many times the implementations alternate.
const TURNS: usize = 5;

/// Every node's work. Each round depends on the last, so its time is the same on any core.
#[inline(never)]
fn work(x: u64, node: u64, rounds: u64) -> u64 {
    let stir = |x: u64, _| (x ^ (x >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (0..rounds).fold(x.wrapping_add(node), stir)
}

/// One turn: some batches of runs, with this many rounds in each node.
#[derive(Clone, Copy)]
struct Load {
    rounds: u64,
    runs: u64,
    batches: u64,
}

struct Timed {
    /// Of one batch's results.
    sum: u64,
    seconds: Vec<f64>,
}

fn time(load: Load, mut run: impl FnMut(&u64, &u64) -> u64) -> Timed {
    let mut sum = 0;
    let batch = |_| {
        let start = Instant::now();
        let results = (0..load.runs).map(|seed| run(black_box(&seed), black_box(&load.rounds)));
        sum = results.fold(0, u64::wrapping_add);
        start.elapsed().as_secs_f64()
    };
    let seconds = (0..load.batches).map(batch).collect();
    Timed { sum, seconds }
}

/// A name, the plan for two streams, and a turn each for the serial run and two and four streams.
type Shape = (&'static str, &'static Plan, fn(Load) -> [Timed; 3]);

macro_rules! shape {
    ($name:literal, $two:ident, $four:ident) => {
        ($name, $two::PLAN, |load| {
            let mut serial = $two::new();
            let mut two = $two::threaded();
            let mut four = $four::threaded();
            [
                time(load, |seed, rounds| serial.run(seed, rounds).last),
                time(load, |seed, rounds| two.run(seed, rounds).last),
                time(load, |seed, rounds| four.run(seed, rounds).last),
            ]
        })
    };
}

const SHAPES: [Shape; 4] = [
    shape!("chain", Chain2, Chain4),
    shape!("fan", Fan2, Fan4),
    shape!("wavefront", Wavefront2, Wavefront4),
    shape!("wavefront in bands", Banded2, Banded4),
];

/// Each implementation's median time for a node: the three of a [`Shape`], then oneTBB on one
/// thread and on two.
fn compare(tbb: &Tbb, (name, plan, turn): Shape, load: Load) -> io::Result<[f64; 5]> {
    let mut all = [const { Vec::new() }; 5];
    for _ in 0..TURNS {
        let ours = turn(load);
        let theirs = [tbb.time(plan, 1, load)?, tbb.time(plan, 2, load)?];
        for (timed, all) in ours.iter().chain(&theirs).zip(&mut all) {
            assert_eq!(timed.sum, ours[0].sum, "the results differ on the {name}");
            all.extend(&timed.seconds);
        }
    }
    Ok(all.map(|mut seconds: Vec<f64>| {
        seconds.sort_by(f64::total_cmp);
        seconds[seconds.len() / 2] / (load.runs as f64 * plan.nodes().len() as f64)
    }))
}

fn rounds_a_second() -> f64 {
    let load = Load {
        rounds: 100_000,
        runs: 1,
        batches: 500,
    };
    let timed = time(load, |&seed, &rounds| black_box(work(seed, 0, rounds)));
    load.rounds as f64 / timed.seconds.into_iter().fold(f64::INFINITY, f64::min)
}

/// Prints the two tables of docs/benchmarks.md.
pub fn report() -> io::Result<()> {
    let tbb = Tbb::build()?;
    let mut out = io::stdout();
    writeln!(
        out,
        "| ns a trivial node | waits | serial | 2 streams | 4 streams | oneTBB, 1 thread | oneTBB, \
         2 threads | 2 streams over oneTBB's best |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    )?;
    let trivial = Load {
        rounds: 1,
        runs: 500,
        batches: 40,
    };
    for shape @ (name, plan, _) in SHAPES {
        let [serial, two, four, one_thread, two_threads] =
            compare(&tbb, shape, trivial)?.map(|seconds| seconds * 1e9);
        let waits = plan.waits();
        let ratio = two / one_thread.min(two_threads);
        writeln!(
            out,
            "| {name} | {waits} | {serial:.1} | {two:.1} | {four:.1} | {one_thread:.1} | \
             {two_threads:.1} | {ratio:.2} |"
        )?;
    }

    writeln!(
        out,
        "\n| times the serial speed | a node | 2 streams | 4 streams | oneTBB, 2 threads |\n\
         |---|--:|--:|--:|--:|"
    )?;
    let speed = rounds_a_second();
    for (label, seconds, batches) in [("50 µs", 50e-6, 20), ("1 ms", 1e-3, 3)] {
        let load = Load {
            rounds: (seconds * speed) as u64,
            runs: 1,
            batches,
        };
        for shape @ (name, ..) in SHAPES {
            let times = compare(&tbb, shape, load)?;
            let [_, two, four, _, tbb] = times.map(|seconds| times[0] / seconds);
            writeln!(
                out,
                "| {name} | {label} | {two:.2} | {four:.2} | {tbb:.2} |"
            )?;
        }
    }
    Ok(())
}

#[test]
fn each_shape_gives_the_serial_result_on_threads() {
    let load = Load {
        rounds: 3,
        runs: 20,
        batches: 1,
    };
    for (name, _, turn) in SHAPES {
        let [serial, two, four] = turn(load).map(|timed| timed.sum);
        assert_eq!([two, four], [serial; 2], "{name}");
    }
}
