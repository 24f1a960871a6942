//! The memory that a running kernel sees, with every access checked.

use super::code::{DYNAMIC_SHARED, Kernel, LOCAL, PARAMETERS, SHARED, Space, WINDOW};
use super::order::{Actor, HappensBefore};
use super::shadow::Shadow;
use crate::error::{Code, Error, Result};
use crate::history::{Access, Footprint};
use crate::memory::Memory;
use crate::report::Kind;
use crate::stats::SECTOR;
use crate::storage::{State, Storage};

struct Region {
    base: u64,
    storage: Storage,
    shadow: Shadow,
}

pub struct Spaces<'a> {
    memory: &'a mut Memory,
    parameters: Vec<u8>,
    /// Static and dynamic shared memory, then each allocation touched so far, on loan.
    regions: Vec<Region>,
    recent: usize,
    pub order: HappensBefore,
    /// A fault that does not stop the kernel, for the caller to take.
    pub finding: Option<(Kind, String)>,
}

/// One lane's access.
#[derive(Clone, Copy)]
pub struct Request {
    pub space: Space,
    pub address: u64,
    pub size: usize,
    pub access: Access,
    pub reads: bool,
    pub actor: Actor,
}

impl<'a> Spaces<'a> {
    pub fn new(
        memory: &'a mut Memory,
        parameters: &[u8],
        kernel: &Kernel,
        dynamic_bytes: usize,
    ) -> Result<Self> {
        let static_bytes = kernel.shared.last().map_or(0, |last| last.end);
        let mut regions = Vec::new();
        for (base, size) in [(SHARED, static_bytes), (DYNAMIC_SHARED, dynamic_bytes)] {
            regions.push(Region {
                base,
                storage: Storage::new(size, memory.poison)?,
                shadow: Shadow::default(),
            });
        }
        regions[0].storage.states.fill(State::Gap);
        Ok(Self {
            memory,
            parameters: parameters.to_vec(),
            regions,
            recent: 0,
            order: HappensBefore::new(),
            finding: None,
        })
    }

    pub fn begin_block(&mut self, kernel: &Kernel) {
        self.order.begin_block();
        for variable in &kernel.shared {
            self.regions[0].storage.states[variable.clone()].fill(State::Unwritten);
        }
        self.regions[1].storage.states.fill(State::Unwritten);
        for region in &mut self.regions[..2] {
            region.storage.bytes.fill(self.memory.poison);
            region.shadow = Shadow::new(region.storage.bytes.len());
        }
    }

    /// Returns the borrowed allocations, and gives what was touched in each.
    pub fn finish(mut self) -> Vec<(u64, Footprint)> {
        let borrowed = self.regions.drain(2..);
        borrowed
            .map(|region| {
                self.memory.give_back(region.base, region.storage);
                (region.base, region.shadow.footprint())
            })
            .collect()
    }

    /// Checks an access, and calls `act` on the bytes. `act` returns whether it changed them.
    #[inline(always)]
    pub fn access(
        &mut self,
        request: Request,
        local: &mut [u8],
        act: impl FnOnce(&mut [u8]) -> bool,
    ) -> Result<()> {
        let Request {
            address,
            size,
            access,
            actor,
            ..
        } = request;
        if address & (size as u64 - 1) != 0 {
            return Err(
                Error::new(Code::MISALIGNED_ADDRESS, format!("{request} is misaligned"))
                    .reported(Kind::Misaligned),
            );
        }
        let index = match (address & !(WINDOW - 1), request.space) {
            (SHARED, Space::Shared | Space::Generic) => 0,
            (DYNAMIC_SHARED, Space::Shared | Space::Generic) => 1,
            (window @ (LOCAL | PARAMETERS), Space::Private | Space::Generic) => {
                let bytes = if window == LOCAL {
                    local
                } else {
                    &mut self.parameters[..]
                };
                let offset = (address - window) as usize;
                act(bytes
                    .get_mut(offset..offset + size)
                    .ok_or_else(|| overrun(request))?);
                return Ok(());
            }
            (_, Space::Global | Space::Generic)
                if self.recent >= 2 && self.regions[self.recent].holds(address) =>
            {
                self.recent
            }
            (_, Space::Global | Space::Generic) => self.find(request)?,
            _ => return Err(overrun(request)),
        };
        let region = &mut self.regions[index];
        let offset = (address - region.base) as usize;
        let states = region
            .storage
            .states
            .get_mut(offset..offset + size)
            .ok_or_else(|| overrun(request))?;
        let is_written = states
            .iter()
            .fold(true, |all, &state| all & (state == State::Written));
        if !is_written {
            if states.contains(&State::Gap) {
                return Err(overrun(request));
            }
            if request.reads {
                self.finding.get_or_insert_with(|| {
                    (
                        Kind::Unwritten,
                        format!("{request} finds memory that nothing has written"),
                    )
                });
            }
            if access.writes() {
                states.fill(State::Written);
            }
        }
        let changes = act(&mut region.storage.bytes[offset..offset + size]);
        if let Some(rival) = region
            .shadow
            .note(offset, size, access, changes, actor, &self.order)
        {
            let rival = self.order.describe(rival, actor);
            self.finding.get_or_insert_with(|| {
                (
                    Kind::Race,
                    format!("{request} is not ordered with an access by {rival}"),
                )
            });
        }
        Ok(())
    }

    fn find(&mut self, request: Request) -> Result<usize> {
        self.recent = match self.regions[2..]
            .iter()
            .position(|region| region.holds(request.address))
        {
            Some(at) => at + 2,
            None => {
                let lent = self.memory.lend(request.address, request.size);
                let (base, storage) = lent.map_err(|error| error.within(request))?;
                self.regions.push(Region {
                    base,
                    shadow: Shadow::new(storage.bytes.len()),
                    storage,
                });
                self.regions.len() - 1
            }
        };
        Ok(self.recent)
    }
}

impl Region {
    fn holds(&self, address: u64) -> bool {
        address.wrapping_sub(self.base) < self.storage.bytes.len() as u64
    }
}

/// The global memory that one access of a warp moves, given the address in each active lane.
/// A lane's part is aligned and no larger than a sector, so it lies in one.
pub fn global_bytes(addresses: impl Iterator<Item = u64>) -> u64 {
    let global = addresses.filter(|&address| address >= PARAMETERS + WINDOW);
    let mut sectors: Vec<_> = global.map(|address| address / SECTOR).collect();
    sectors.sort_unstable();
    sectors.dedup();
    sectors.len() as u64 * SECTOR
}

#[cold]
fn overrun(request: Request) -> Error {
    Error::new(Code::ILLEGAL_ADDRESS, format!("{request} is out of bounds")).reported(Kind::Overrun)
}

impl std::fmt::Display for Request {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let verb = if self.access.writes() {
            "write"
        } else {
            "read"
        };
        let space = match self.address & !(WINDOW - 1) {
            SHARED | DYNAMIC_SHARED => "shared",
            LOCAL => "local",
            PARAMETERS => "parameter",
            _ => "global",
        };
        write!(
            out,
            "a {verb} of {} bytes at {space} address {:#x}",
            self.size, self.address
        )
    }
}
