//! Runs the lanes of one warp.
//!
//! Each lane has its own program counter. The lanes with the lowest one run together, which makes
//! them reconverge after a branch.

use super::code::{Kernel, LOCAL, Op, Place, SINK, Space, WINDOW, lanes};
use super::collective::{Collective, Kind as Together};
use super::order::Actor;
use super::registers::Registers;
use super::space::{Request, Spaces, global_bytes};
use crate::error::{Code, Error, Result};
use crate::history::Access;
use crate::report::Kind;
use crate::stats;

pub struct Warp {
    pub number: usize,
    pub registers: Registers,
    pub local: Vec<u8>,
    pub positions: [usize; 32],
    pub live: u32,
    pub at_barrier: u32,
    pub at_collective: u32,
    /// Zero until the next access begins a new one.
    pub interval: u32,
    /// The step and lane being run, for reports.
    pub cursor: (usize, usize),
}

impl Warp {
    /// Runs about `budget` steps, or until every lane waits at a barrier, or there is a finding.
    /// A `favourite` lane runs first wherever it is, so that a spinning lane cannot starve it.
    pub fn run(
        &mut self,
        kernel: &Kernel,
        spaces: &mut Spaces,
        mut budget: u32,
        mut favourite: Option<usize>,
    ) -> Result<()> {
        while budget > 0 && self.live != self.at_barrier && spaces.finding.is_none() {
            let free = self.live & !self.at_barrier & !self.at_collective;
            let Some(lowest) = self.lowest(free) else {
                self.release_collectives(kernel)?;
                continue;
            };
            let favoured = favourite.take().filter(|lane| free >> lane & 1 == 1);
            let mut position = favoured.map_or(lowest, |lane| self.positions[lane]);
            let mut group = self.those_at(position, free);
            let others = self
                .lowest(free & !group)
                .filter(|_| favoured.is_none())
                .unwrap_or(usize::MAX);
            while position < others && budget > 0 {
                budget -= 1;
                let step = &kernel.steps[position];
                let active = step
                    .guard
                    .map_or(group, |guard| group & self.registers.ballot(guard));
                self.cursor = (position, active.trailing_zeros() as usize % 32);
                match &step.op {
                    _ if active == 0 => {}
                    Op::Branch(target) if active == group => {
                        position = *target;
                        continue;
                    }
                    op => {
                        let stopped = self.step(op, active, kernel, spaces)?;
                        if stopped || spaces.finding.is_some() {
                            group &= if stopped { !active } else { group };
                            position += 1;
                            break;
                        }
                    }
                }
                position += 1;
            }
            self.send(group, position);
        }
        Ok(())
    }

    fn lowest(&self, mask: u32) -> Option<usize> {
        lanes(mask).map(|lane| self.positions[lane]).min()
    }

    fn those_at(&self, position: usize, mask: u32) -> u32 {
        mask & (0..32).fold(0, |found, lane| {
            found | u32::from(self.positions[lane] == position) << lane
        })
    }

    fn send(&mut self, mask: u32, position: usize) {
        lanes(mask).for_each(|lane| self.positions[lane] = position);
    }

    /// Says whether the active lanes have left their group.
    #[inline(always)]
    fn step(&mut self, op: &Op, active: u32, kernel: &Kernel, spaces: &mut Spaces) -> Result<bool> {
        match op {
            Op::Compute(result, sources, formula)
                if active == self.live
                    && sources
                        .iter()
                        .all(|&source| self.registers.is_uniform(source)) =>
            {
                let operands = sources.map(|source| self.registers[source][0]);
                self.registers
                    .broadcast(*result, formula.function.lane(operands));
            }
            Op::Compute(result, sources, formula) => {
                let row = formula
                    .function
                    .row(sources.map(|source| &self.registers[source]));
                let result = &mut self.registers[*result];
                if active == u32::MAX {
                    *result = row;
                } else {
                    lanes(active).for_each(|lane| result[lane] = row[lane]);
                }
            }
            Op::Load(registers, place) | Op::Store(registers, place) => {
                match place.ty.bytes() {
                    1 => self.transfer::<1>(op, registers.len(), place, active, kernel, spaces),
                    2 => self.transfer::<2>(op, registers.len(), place, active, kernel, spaces),
                    4 => self.transfer::<4>(op, registers.len(), place, active, kernel, spaces),
                    _ => self.transfer::<8>(op, registers.len(), place, active, kernel, spaces),
                }?;
            }
            Op::Atomic(_, _, place, _) => match place.ty.bytes() {
                2 => self.transfer::<2>(op, 1, place, active, kernel, spaces)?,
                4 => self.transfer::<4>(op, 1, place, active, kernel, spaces)?,
                _ => self.transfer::<8>(op, 1, place, active, kernel, spaces)?,
            },
            Op::ActiveMask(result) => {
                lanes(active).for_each(|lane| self.registers[*result][lane] = active.into())
            }
            Op::Fence => {
                spaces.order.fence(self.number);
                self.interval = 0;
            }
            Op::Trap(code) => return Err(Error::new(*code, "the kernel trapped")),
            Op::Branch(target) => {
                self.send(active, *target);
                return Ok(true);
            }
            Op::Exit => {
                self.live &= !active;
                return Ok(true);
            }
            Op::Barrier(_) => {
                self.at_barrier |= active;
                self.send(active, self.cursor.0);
                return Ok(true);
            }
            Op::Collective(collective) => {
                let members = &self.registers[collective.members];
                if let Some(lane) = lanes(active).find(|&lane| members[lane] >> lane & 1 == 0) {
                    self.cursor.1 = lane;
                    return Err(divergence("a lane is missing from its own member mask"));
                }
                if self.complete(collective, active, active) != active {
                    self.at_collective |= active;
                    self.send(active, self.cursor.0);
                    return Ok(true);
                }
                collective.run(&mut self.registers, active);
                self.interval = 0;
            }
        }
        Ok(false)
    }

    /// Runs a load, store or atomic on `count` elements of `N` bytes.
    fn transfer<const N: usize>(
        &mut self,
        op: &Op,
        count: usize,
        place: &Place,
        active: u32,
        kernel: &Kernel,
        spaces: &mut Spaces,
    ) -> Result<()> {
        if self.interval == 0 {
            self.interval = spaces.order.begin_interval(self.number);
        }
        let reads = !matches!(op, Op::Store(..));
        let access = Access::new(!matches!(op, Op::Load(..)), place.strong);
        spaces.order.acquired |= place.strong && reads && !matches!(op, Op::Atomic(SINK, ..));
        // Shared addresses are held in 32-bit registers, whose upper bits are arbitrary.
        let address_mask = if place.space == Space::Shared {
            u32::MAX.into()
        } else {
            u64::MAX
        };
        let read = |bytes: &[u8]| {
            let mut word = [0; 8];
            word[..N].copy_from_slice(&bytes[..N]);
            place.ty.extend(u64::from_le_bytes(word))
        };
        let write = |bytes: &mut [u8], value: u64| {
            let changes = bytes[..N] != value.to_le_bytes()[..N];
            bytes[..N].copy_from_slice(&value.to_le_bytes()[..N]);
            changes
        };
        let address_in = |base: u64| base.wrapping_add_signed(place.offset) & address_mask;
        stats::GLOBAL_BYTES.add(|| {
            global_bytes(lanes(active).map(|lane| address_in(self.registers[place.base][lane])))
        });
        // Local memory is the exception: one address there is a different word in each lane.
        let is_uniform_load = matches!(op, Op::Load(..))
            && active == self.live
            && self.registers.is_uniform(place.base)
            && address_in(self.registers[place.base][0]) & !(WINDOW - 1) != LOCAL;
        // Two lanes are enough to find a race: a lane's own store still races with the other's load.
        for lane in lanes(active).take(if is_uniform_load { 2 } else { 32 }) {
            if spaces.finding.is_none() {
                self.cursor.1 = lane;
            }
            let registers = &mut self.registers;
            let address = address_in(registers[place.base][lane]);
            let actor = Actor::new(self.interval, lane, place.strong);
            let request = Request {
                space: place.space,
                address,
                size: N * count,
                access,
                reads,
                actor,
            };
            let local = &mut self.local[lane * kernel.local_bytes..][..kernel.local_bytes];
            spaces.access(request, local, |bytes| {
                let mut changes = false;
                for (at, element) in bytes.chunks_exact_mut(N).enumerate() {
                    match op {
                        Op::Load(results, _) => registers[results[at]][lane] = read(element),
                        Op::Store(values, _) => {
                            changes |= write(element, registers[values[at]][lane])
                        }
                        Op::Atomic(result, [b, c], _, formula) => {
                            let old = read(element);
                            write(
                                element,
                                formula.function.lane([
                                    old,
                                    registers[*b][lane],
                                    registers[*c][lane],
                                    0,
                                ]),
                            );
                            (registers[*result][lane], changes) = (old, true);
                        }
                        _ => {}
                    }
                }
                changes
            })?;
        }
        if is_uniform_load && let Op::Load(results, _) = op {
            for &result in results {
                let value = self.registers[result][active.trailing_zeros() as usize];
                self.registers.broadcast(result, value);
            }
        }
        Ok(())
    }

    /// The lanes of `group` whose members have all `arrived` or exited.
    fn complete(&self, collective: &Collective, group: u32, arrived: u32) -> u32 {
        let members = &self.registers[collective.members];
        lanes(group)
            .filter(|&lane| members[lane] as u32 & self.live & !arrived == 0)
            .fold(0, |mask, lane| mask | 1 << lane)
    }

    fn release_collectives(&mut self, kernel: &Kernel) -> Result<()> {
        let waiting = self.at_collective;
        let positions = self.positions;
        let collective = |lane: usize| match &kernel.steps[positions[lane]].op {
            Op::Collective(collective) => Some((lane, collective)),
            _ => None,
        };
        // Lanes may meet at different `__syncwarp`s.
        let syncing = lanes(waiting)
            .filter_map(collective)
            .filter(|(_, collective)| matches!(collective.kind, Together::Sync));
        let syncing = syncing.fold(0, |mask, (lane, _)| mask | 1 << lane);
        for (lane, collective) in lanes(waiting).filter_map(collective) {
            self.cursor = (positions[lane], lane);
            let group = self.those_at(positions[lane], self.at_collective);
            let ready = self.complete(
                collective,
                group,
                if syncing & group == 0 { group } else { syncing },
            );
            collective.run(&mut self.registers, ready);
            self.send(ready, positions[lane] + 1);
            self.at_collective &= !ready;
        }
        self.interval = 0;
        if self.at_collective == waiting {
            return Err(divergence("a lane in the member mask never arrives"));
        }
        Ok(())
    }
}

pub fn divergence(why: &str) -> Error {
    Error::new(Code::LAUNCH_FAILED, why).reported(Kind::Deadlock)
}
