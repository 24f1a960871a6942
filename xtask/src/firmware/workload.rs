//! The graphs that are measured, each beside its baseline.

use super::{Programs, Run};
use anyhow::{Result, bail};
use bytemuck::bytes_of;
use dag_examples::{audio::Clip, features, flow, speech::Speech, tiny};

/// A graph with two programs: `NAME`, and `NAME_by_hand`.
pub struct Workload {
    /// The name.
    pub name: &'static str,
    /// What the host computes for each block.
    host: fn(&Clip) -> Vec<Vec<u8>>,
}

/// The speech front end.
pub const SPEECH: Workload = Workload {
    name: "speech",
    host: speech,
};

/// Every workload.
pub const WORKLOADS: [Workload; 5] = [
    SPEECH,
    Workload {
        name: "tiny_called",
        host: tiny,
    },
    Workload {
        name: "tiny_inlined",
        host: tiny,
    },
    Workload {
        name: "flow_called",
        host: flow,
    },
    Workload {
        name: "flow_inlined",
        host: flow,
    },
];

fn speech(clip: &Clip) -> Vec<Vec<u8>> {
    let mut graph = Speech::new();
    clip.blocks()
        .map(|block| bytes_of(&features!(graph, &block)).to_vec())
        .collect()
}

fn tiny(clip: &Clip) -> Vec<Vec<u8>> {
    let mut graph = tiny::called::Tiny::new();
    clip.blocks()
        .map(|block| bytes_of(graph.run(&tiny::seed(&block)).hash).to_vec())
        .collect()
}

fn flow(clip: &Clip) -> Vec<Vec<u8>> {
    let mut graph = flow::called::Flow::new();
    clip.blocks()
        .map(|block| bytes_of(graph.run(&tiny::seed(&block)).hash).to_vec())
        .collect()
}

/// The costs of the graph and of its baseline, in that order.
#[derive(Debug)]
pub struct Comparison {
    /// Bytes of the whole image.
    pub flash: [u64; 2],
    /// Bytes of statics.
    pub ram: [u64; 2],
    /// Bytes of stack at the peak.
    pub stack: [u64; 2],
    /// The mean for a block.
    pub instructions: [f64; 2],
}

impl Workload {
    pub(super) fn programs(&self) -> [String; 2] {
        [self.name.into(), format!("{}_by_hand", self.name)]
    }

    /// Runs `program`, and fails unless its output has the same bits as the host's.
    pub fn verify(&self, programs: &Programs, program: &str, clip: &Clip) -> Result<Run> {
        let run = programs.run(program, clip)?;
        let expected = (self.host)(clip);
        if run.output != expected.concat() {
            let found = run.output.chunks(expected[0].len());
            let frame = found
                .zip(&expected)
                .take_while(|(found, expected)| found == expected)
                .count();
            bail!(
                "`{program}` on {} differs from the host at frame {frame}",
                programs.build
            );
        }
        Ok(run)
    }

    /// Verifies and measures both programs.
    pub fn compare(&self, programs: &Programs, clip: &Clip) -> Result<Comparison> {
        let [graph, hand] = self.programs();
        let images = [programs.image(&graph)?, programs.image(&hand)?];
        let runs = [
            self.verify(programs, &graph, clip)?,
            self.verify(programs, &hand, clip)?,
        ];
        Ok(Comparison {
            flash: images.each_ref().map(|image| image.flash),
            ram: images.each_ref().map(|image| image.ram),
            stack: runs.each_ref().map(|run| run.stack),
            instructions: runs.each_ref().map(|run| run.instructions),
        })
    }
}
