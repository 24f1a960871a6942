//! Copies and memsets.

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Code, Error, Result, valid};
use crate::history::{Access, Footprint};
use crate::memory::{Memory, Origin, is_device};
use crate::report::Kind;
use crate::stats::{self, SECTOR};
use crate::storage::State;

/// What work touched, by the base of each allocation. Pageable memory has the base zero.
pub type Footprints = Vec<(u64, Footprint)>;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Place {
    Device,
    Pinned,
    Managed,
    Pageable,
}

/// Rows of bytes, in planes.
#[derive(Clone, Copy)]
pub struct Area {
    pub address: u64,
    pub place: Place,
    /// Width in bytes, height and depth.
    pub extent: [usize; 3],
    /// From row to row, and from plane to plane.
    pub pitches: [usize; 2],
}

impl Area {
    /// Checks an area of at least one byte. `on_device` is for an argument that is a `CUdeviceptr`.
    pub fn new(
        memory: &Memory,
        address: u64,
        on_device: bool,
        extent: [usize; 3],
        pitches: [usize; 2],
    ) -> Result<Self> {
        let [width, height, depth] = extent;
        valid(
            address != 0 && !extent.contains(&0),
            "the address is null, or the extent is empty",
        )?;
        valid(
            height == 1 || pitches[0] >= width,
            "the pitch is less than the width",
        )?;
        valid(
            depth == 1 || pitches[1] >= pitches[0].saturating_mul(height).max(width),
            "the planes overlap",
        )?;
        let mut area = Self {
            address,
            place: Place::Pageable,
            extent,
            pitches,
        };
        if on_device || is_device(address) || memory.holder(address).is_some() {
            let (base, allocation) = memory.locate(address, area.span(), Code::INVALID_VALUE)?;
            if !allocation.owned && allocation.origin != Origin::Graph {
                return Err(allocation.freed(base, Code::INVALID_VALUE));
            }
            area.place = match allocation.origin {
                Origin::Pinned => Place::Pinned,
                Origin::Managed => Place::Managed,
                _ => Place::Device,
            };
        }
        Ok(area)
    }

    pub fn is_flat(&self) -> bool {
        self.extent[1..] == [1, 1]
    }

    fn span(&self) -> usize {
        let steps = self.pitches.iter().zip(&self.extent[1..]);
        steps.fold(self.extent[0], |span, (pitch, count)| {
            span.saturating_add(pitch.saturating_mul(count - 1))
        })
    }

    fn rows(&self, base: u64) -> impl Iterator<Item = Range<usize>> {
        let [width, height, depth] = self.extent;
        (0..height * depth).map(move |row| {
            let start = (self.address - base) as usize
                + row % height * self.pitches[0]
                + row / height * self.pitches[1];
            start..start + width
        })
    }

    /// The size of all the sectors that it touches. Rows may share one.
    fn sector_bytes(&self) -> u64 {
        let mut counted_to = 0;
        let rows = self.rows(0).map(|row| {
            let start = (row.start as u64 / SECTOR).max(counted_to);
            counted_to = (row.end as u64).div_ceil(SECTOR);
            (counted_to - start) * SECTOR
        });
        rows.sum()
    }

    /// Calls `visit` with the bytes of each row, and their states unless the host owns them.
    fn visit(
        &self,
        memory: &mut Memory,
        access: Access,
        mut visit: impl FnMut(*mut u8, Option<&mut [State]>),
    ) -> Result<(u64, Footprint)> {
        if self.place == Place::Pageable {
            self.rows(0)
                .for_each(|row| visit(row.start as *mut u8, None));
            return Ok((0, Footprint::of(access, self.rows(0))));
        }
        let (base, mut storage) = memory.lend(self.address, self.span())?;
        for row in self.rows(base) {
            let states = (self.place == Place::Device).then(|| &mut storage.states[row.clone()]);
            visit(storage.bytes[row].as_mut_ptr(), states);
        }
        memory.give_back(base, storage);
        Ok((base, Footprint::of(access, self.rows(base))))
    }

    fn read(&self, memory: &mut Memory) -> Result<(Packed, (u64, Footprint))> {
        let mut packed = Packed::default();
        let width = self.extent[0];
        let touched = self.visit(memory, Access::Read, |row, states| {
            // SAFETY: the row is in our storage, or the program vouched for it.
            packed
                .bytes
                .extend_from_slice(unsafe { std::slice::from_raw_parts(row, width) });
            match states {
                Some(states) => packed.states.extend_from_slice(states),
                None => packed.states.resize(packed.bytes.len(), State::Written),
            }
        })?;
        Ok((packed, touched))
    }

    /// Writes the rows of `packed`, over and over if there are too few.
    fn write(&self, memory: &mut Memory, packed: &Packed) -> Result<(u64, Footprint)> {
        let mut start = 0;
        let width = self.extent[0];
        self.visit(memory, Access::Write, |row, states| {
            // SAFETY: the row is in our storage, or the program vouched for it. `packed` is apart.
            unsafe { row.copy_from_nonoverlapping(packed.bytes[start..][..width].as_ptr(), width) };
            if let Some(states) = states {
                states.copy_from_slice(&packed.states[start..][..width]);
            }
            start = (start + width) % packed.bytes.len();
        })
    }
}

/// Rows with no gaps between them.
#[derive(Default)]
struct Packed {
    bytes: Vec<u8>,
    states: Vec<State>,
}

#[derive(Clone)]
pub struct Memcpy {
    pub from: Area,
    pub to: Area,
    staged: Option<Arc<Packed>>,
}

impl Memcpy {
    pub fn new(from: Area, to: Area) -> Result<Self> {
        if Footprint::of(Access::Read, from.rows(0))
            .conflict(&Footprint::of(Access::Write, to.rows(0)))
            .is_some()
        {
            return Err(
                Error::invalid("the source and the destination overlap").reported(Kind::Misuse)
            );
        }
        Ok(Self {
            from,
            to,
            staged: None,
        })
    }

    /// Reads the source now.
    pub fn stage(&mut self, memory: &mut Memory) -> Result {
        self.staged = Some(Arc::new(self.from.read(memory)?.0));
        Ok(())
    }

    /// Unwritten bytes are no fault here: they stay unwritten in the destination.
    pub fn run(&self, memory: &mut Memory) -> Result<Footprints> {
        self.count();
        if let Some(staged) = &self.staged {
            return Ok(vec![self.to.write(memory, staged)?]);
        }
        let (packed, read) = self.from.read(memory)?;
        Ok(vec![read, self.to.write(memory, &packed)?])
    }

    fn count(&self) {
        let is_on_device = |area: Area| matches!(area.place, Place::Device | Place::Managed);
        let bytes = || self.to.extent.iter().product::<usize>() as u64;
        match (is_on_device(self.from), is_on_device(self.to)) {
            (true, true) => {
                stats::GLOBAL_BYTES.add(|| self.from.sector_bytes() + self.to.sector_bytes())
            }
            (true, false) => stats::TO_HOST_BYTES.add(bytes),
            (false, true) => stats::TO_DEVICE_BYTES.add(bytes),
            (false, false) => {}
        }
    }
}

#[derive(Clone)]
pub struct Memset {
    pub to: Area,
    /// One element.
    pub pattern: Vec<u8>,
}

impl Memset {
    /// The width is in elements of `size` bytes.
    pub fn new(
        memory: &Memory,
        address: u64,
        pitch: usize,
        value: u32,
        size: usize,
        [width, height]: [usize; 2],
    ) -> Result<Self> {
        valid(matches!(size, 1 | 2 | 4), "an element has 1, 2 or 4 bytes")?;
        if !address.is_multiple_of(size as u64) || height > 1 && !pitch.is_multiple_of(size) {
            return Err(Error::invalid(
                "the address and the pitch must be multiples of the element",
            )
            .reported(Kind::Misaligned));
        }
        let to = Area::new(
            memory,
            address,
            true,
            [width.saturating_mul(size), height, 1],
            [pitch, 0],
        )?;
        Ok(Self {
            to,
            pattern: value.to_le_bytes()[..size].to_vec(),
        })
    }

    pub fn run(&self, memory: &mut Memory) -> Result<Footprints> {
        stats::GLOBAL_BYTES.add(|| self.to.sector_bytes());
        let width = self.to.extent[0];
        let row = Packed {
            bytes: self.pattern.repeat(width / self.pattern.len()),
            states: vec![State::Written; width],
        };
        Ok(vec![self.to.write(memory, &row)?])
    }
}
