//! The loudness and treble of audio frames.
//!
//! `cargo run --example frame` prints the plan and runs the graph. With `dot`, `mermaid` or `map`
//! as its argument, it prints that picture of the plan instead.

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use dag_runtime::dag;

const N: usize = 256;

dag! {
    /// Loudness and treble of one audio frame.
    #[dag(max_in_degree = 3, max_arena = 4096, streams = 2)]
    pub graph Frame {
        input samples: [i16; N];
        input gain: f32;
        state highpass: Biquad = Biquad::new(0.95);

        node signal: [f32; N] = to_float(&samples, gain, &mut out);
        node clean: [f32; N] = highpass.apply(&signal, &mut out);
        node bands: { low: [f32; N], high: [f32; N] } = split(&clean, &mut out.low, &mut out.high);
        node level: f32 = rms(&bands.low);
        #[after(level)]
        node beat = toggle_led();

        output level, bands.high as treble;
    }
}

fn main() -> ExitCode {
    match std::env::args_os().nth(1) {
        None => run(),
        Some(picture) if picture == "dot" => print!("{}", Frame::PLAN.dot()),
        Some(picture) if picture == "mermaid" => print!("{}", Frame::PLAN.mermaid()),
        Some(picture) if picture == "map" => print!("{}", Frame::PLAN.memory_map()),
        Some(_) => {
            eprintln!("usage: frame [dot | mermaid | map]");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

fn run() {
    println!("{}\n", Frame::PLAN);
    let mut frame = Frame::new();
    for hertz in [500, 2000, 7000] {
        let result = frame.run(&tone(hertz), &0.5);
        let level = result.level;
        let treble = rms(result.treble);
        println!("{hertz:4} Hz: level {level:.3}, treble {treble:.3}");
    }
}

/// A full-scale sine, sampled at 16 kHz.
fn tone(hertz: u16) -> [i16; N] {
    let step = std::f32::consts::TAU * f32::from(hertz) / 16_000.0;
    std::array::from_fn(|i| ((step * i as f32).sin() * 32_767.0) as i16)
}

fn to_float(samples: &[i16; N], gain: f32, out: &mut [f32; N]) {
    *out = samples.map(|sample| f32::from(sample) / 32_768.0 * gain);
}

/// A high-pass filter with two zeros at 0 Hz and two poles close to them.
pub struct Biquad {
    pole: f32,
    memory: [f32; 2],
}

impl Biquad {
    const fn new(pole: f32) -> Self {
        Self {
            pole,
            memory: [0.0; 2],
        }
    }

    fn apply(&mut self, signal: &[f32; N], out: &mut [f32; N]) {
        let pole = self.pole;
        for (out, x) in out.iter_mut().zip(signal) {
            let x = x * pole;
            *out = x + self.memory[0];
            self.memory = [
                self.memory[1] - 2.0 * (x - pole * *out),
                x - pole * pole * *out,
            ];
        }
    }
}

/// The mean of each sample and the one before it, and what is left.
fn split(signal: &[f32; N], low: &mut [f32; N], high: &mut [f32; N]) {
    for i in 0..N {
        low[i] = (signal[i] + signal[i.saturating_sub(1)]) / 2.0;
        high[i] = signal[i] - low[i];
    }
}

fn rms(signal: &[f32; N]) -> f32 {
    (signal.iter().map(|x| x * x).sum::<f32>() / N as f32).sqrt()
}

/// A mock GPIO pin.
static LED: AtomicBool = AtomicBool::new(false);

fn toggle_led() {
    LED.fetch_xor(true, Ordering::Relaxed);
}

#[cfg(test)]
mod tests {
    use super::{Frame, N, rms, tone};

    #[test]
    fn tones_reach_their_band_and_an_offset_reaches_none() {
        let settled = |samples: [i16; N]| {
            let mut frame = Frame::new();
            frame.run(&samples, &1.0);
            let result = frame.run(&samples, &1.0);
            (result.level, rms(result.treble))
        };
        // The mean of two neighbours passes cos(pi f / rate) of a sine, and leaves the sine of that.
        for hertz in [2000, 7000] {
            let (sin, cos) = (std::f32::consts::PI * f32::from(hertz) / 16_000.0).sin_cos();
            let (level, treble) = settled(tone(hertz));
            assert!((level - cos / 2_f32.sqrt()).abs() < 0.01, "{level}");
            assert!((treble - sin / 2_f32.sqrt()).abs() < 0.01, "{treble}");
        }
        assert!(settled([10_000; N]).0 < 1e-4);
    }

    #[test]
    fn the_pictures_in_the_docs_are_current() {
        let renew = "docs/plan.md has the commands that renew it";
        let page = include_str!("../docs/plan.md").replace('\r', "");
        assert!(
            page.contains(&Frame::PLAN.to_string()),
            "paste the new tables into docs/plan.md"
        );
        let map = include_str!("../docs/frame-memory.svg").replace('\r', "");
        assert_eq!(map, Frame::PLAN.memory_map().to_string(), "{renew}");

        // Graphviz's layout differs by version, but its SVG keeps each label and each edge's ends.
        let svg = include_str!("../docs/frame.svg").replace("&#45;&gt;", " -> ");
        let dot = Frame::PLAN.dot().to_string();
        let labels = dot
            .split("label=\"")
            .skip(1)
            .filter_map(|rest| rest.split('"').next());
        let mut labels: Vec<&str> = labels.flat_map(|label| label.split("\\n")).collect();
        let mut drawn: Vec<&str> = svg
            .split("</text>")
            .filter_map(|text| text.rsplit('>').next())
            .collect();
        drawn.pop();
        labels.sort_unstable();
        drawn.sort_unstable();
        assert_eq!(drawn, labels, "{renew}");
        let edges: Vec<&str> = dot.lines().filter(|line| line.contains(" -> ")).collect();
        assert_eq!(
            svg.matches("class=\"edge\"").count(),
            edges.len(),
            "{renew}"
        );
        for edge in edges
            .iter()
            .filter_map(|edge| edge.split(['[', ';']).next())
        {
            assert!(
                svg.contains(&format!("<title>{}</title>", edge.trim())),
                "{renew}"
            );
        }
    }
}
