//! Runs a grid: its blocks in a random order, and a block's warps in random turns.

use fastrand::Rng;

use super::code::{Kernel, Op, Preset, ballot, lanes};
use super::registers::Registers;
use super::space::Spaces;
use super::warp::{Warp, divergence};
use crate::error::{Error, Result};
use crate::history::Footprint;
use crate::memory::Memory;
use crate::report::{Kind, Reports};

/// A block that has run this many steps is taken to be spinning for ever.
const MAX_STEPS: u64 = 1 << 28;
/// A wide block gets this many for each warp instead, as the same loop costs it more steps.
const MAX_STEPS_PER_WARP: u64 = 1 << 25;

#[derive(Clone, Copy)]
pub struct Shape {
    pub grid: [u32; 3],
    pub block: [u32; 3],
    pub dynamic_shared: u32,
}

/// Gives what the kernel touched in each allocation, even if it then failed.
pub fn run(
    kernel: &Kernel,
    shape: Shape,
    arguments: &[u8],
    memory: &mut Memory,
    rng: &mut Rng,
    reports: &mut Reports,
) -> (Vec<(u64, Footprint)>, Result<()>) {
    let poison = memory.poison;
    let spaces = match Spaces::new(memory, arguments, kernel, shape.dynamic_shared as usize) {
        Ok(spaces) => spaces,
        Err(error) => return (Vec::new(), Err(error)),
    };
    let warps = (0..volume(shape.block).div_ceil(32) as usize)
        .map(|number| new_warp(kernel, shape, arguments, number, poison));
    let mut launch = Launch {
        kernel,
        shape,
        block: [0; 3],
        warps: warps.collect(),
        spaces,
        rng,
        reports,
        reported: Vec::new(),
    };
    let outcome = launch.grid();
    (launch.spaces.finish(), outcome)
}

fn volume(extent: [u32; 3]) -> u64 {
    extent.into_iter().map(u64::from).product()
}

fn coordinates(index: u64, extent: [u32; 3]) -> [u64; 3] {
    let [x, y, _] = extent.map(u64::from);
    [index % x, index / x % y, index / x / y]
}

fn new_warp(kernel: &Kernel, shape: Shape, arguments: &[u8], number: usize, poison: u8) -> Warp {
    let mut registers = Registers::new(kernel.registers);
    for &(register, preset) in &kernel.presets {
        let row = std::array::from_fn(|lane| match preset {
            Preset::Constant(value) => value,
            Preset::Parameter(offset, ty) => ty.extend(
                arguments[offset..][..ty.bytes()]
                    .iter()
                    .rfold(0, |value, &byte| value << 8 | u64::from(byte)),
            ),
            Preset::Thread(axis) => coordinates((number * 32 + lane) as u64, shape.block)[axis],
            Preset::Block(_) => 0,
            Preset::BlockSize(axis) => shape.block[axis].into(),
            Preset::GridSize(axis) => shape.grid[axis].into(),
            Preset::Lane => lane as u64,
            Preset::Warp => number as u64,
            Preset::LaneMask(wanted) => {
                let parts = [(1 << lane) - 1, 1 << lane, u64::MAX << lane << 1];
                parts
                    .into_iter()
                    .zip(wanted)
                    .map(|(part, wanted)| part * u64::from(wanted))
                    .sum()
            }
            Preset::DynamicSharedBytes => shape.dynamic_shared.into(),
        });
        registers.set(register, row);
    }
    let local = vec![poison; 32 * kernel.local_bytes];
    Warp {
        number,
        registers,
        local,
        positions: [0; 32],
        live: 0,
        at_barrier: 0,
        at_collective: 0,
        interval: 0,
        cursor: (0, 0),
    }
}

struct Launch<'a> {
    kernel: &'a Kernel,
    shape: Shape,
    block: [u64; 3],
    warps: Vec<Warp>,
    spaces: Spaces<'a>,
    rng: &'a mut Rng,
    reports: &'a mut Reports,
    /// Each kind of fault is reported once a launch.
    reported: Vec<Kind>,
}

impl Launch<'_> {
    fn grid(&mut self) -> Result<()> {
        // Shuffled a batch at a time, so that a vast grid needs no vast list.
        const BATCH: u64 = 1 << 20;
        let blocks = volume(self.shape.grid);
        for start in (0..blocks).step_by(BATCH as usize) {
            let mut batch: Vec<_> = (start..blocks.min(start + BATCH)).collect();
            self.rng.shuffle(&mut batch);
            for index in batch {
                self.block = coordinates(index, self.shape.grid);
                self.run_block()?;
            }
        }
        Ok(())
    }

    fn run_block(&mut self) -> Result<()> {
        self.spaces.begin_block(self.kernel);
        for warp in &mut self.warps {
            let threads = (volume(self.shape.block) - 32 * warp.number as u64).min(32);
            (warp.live, warp.positions, warp.interval) = (u32::MAX >> (32 - threads), [0; 32], 0);
            for &(register, preset) in &self.kernel.presets {
                if let Preset::Block(axis) = preset {
                    warp.registers.broadcast(register, self.block[axis]);
                }
            }
        }
        let max_steps = MAX_STEPS.max(MAX_STEPS_PER_WARP * self.warps.len() as u64);
        let mut steps = 0;
        let mut running = Vec::new();
        loop {
            running.extend(
                self.warps
                    .iter()
                    .filter(|warp| warp.live != 0)
                    .map(|warp| warp.number),
            );
            if running.is_empty() {
                return Ok(());
            }
            let mut turns = 0u32;
            while !running.is_empty() {
                let turn = self.rng.usize(..running.len());
                let number = running[turn];
                let budget = self.rng.u32(1..256);
                turns += 1;
                let favourite =
                    (turns > 4096 && self.rng.u8(..8) == 0).then(|| self.rng.usize(..32));
                let outcome =
                    self.warps[number].run(self.kernel, &mut self.spaces, budget, favourite);
                if let Some((kind, what)) = self
                    .spaces
                    .finding
                    .take()
                    .filter(|(kind, _)| !self.reported.contains(kind))
                {
                    self.reported.push(kind);
                    self.reports.add(
                        kind,
                        format!(
                            "kernel {}: {}: {what}",
                            self.kernel.name,
                            self.whereabouts(number)
                        ),
                    );
                }
                outcome.map_err(|error| error.within(self.whereabouts(number)))?;
                if self.warps[number].live == self.warps[number].at_barrier {
                    running.swap_remove(turn);
                    steps += 1;
                } else {
                    steps += u64::from(budget);
                }
                if steps > max_steps {
                    return Err(self.stuck(
                        number,
                        "the block does not end; does it wait for another block?",
                    ));
                }
            }
            self.pass_barrier()?;
        }
    }

    /// Every thread that has not exited is at a barrier.
    fn pass_barrier(&mut self) -> Result<()> {
        let Some(first) = self.warps.iter().find(|warp| warp.live != 0) else {
            return Ok(());
        };
        let position = first.positions[first.live.trailing_zeros() as usize];
        if let Some(warp) = self
            .warps
            .iter()
            .find(|warp| lanes(warp.live).any(|lane| warp.positions[lane] != position))
        {
            return Err(self.stuck(
                warp.number,
                "the threads of a block wait at different barriers",
            ));
        }
        if let Op::Barrier(Some(reduction)) = &self.kernel.steps[position].op {
            let yes = self.warps.iter().map(|warp| {
                (ballot(&warp.registers[reduction.predicate]) & warp.live).count_ones()
            });
            let outcome = (reduction.outcome)(
                yes.sum(),
                self.warps.iter().map(|warp| warp.live.count_ones()).sum(),
            );
            for warp in &mut self.warps {
                warp.registers.broadcast(reduction.result, outcome.into());
            }
        }
        for warp in &mut self.warps {
            (warp.positions, warp.at_barrier, warp.interval) = ([position + 1; 32], 0, 0);
        }
        self.spaces.order.begin_phase();
        Ok(())
    }

    fn stuck(&self, warp: usize, why: &str) -> Error {
        divergence(why).within(self.whereabouts(warp))
    }

    fn whereabouts(&self, warp: usize) -> String {
        let (position, lane) = self.warps[warp].cursor;
        let thread = coordinates((warp * 32 + lane) as u64, self.shape.block);
        format!(
            "PTX line {}, block {:?}, thread {thread:?}",
            self.kernel.steps[position].line, self.block
        )
    }
}
