//! The structures of `cuda.h` that describe a copy or a memset, checked and turned into work.

use crate::driver::Driver;
use crate::error::{Error, Result, valid};
use crate::handle::Handle;
use crate::memory::Origin;
use crate::memory::is_device;
use crate::transfer::{Area, Memcpy, Memset};
use crate::work::Work;

/// `CUDA_MEMCPY3D`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct MemcpyParameters {
    from: Side,
    to: Side,
    extent: [usize; 3],
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Side {
    start: [usize; 3],
    level: usize,
    memory_type: u32,
    host: u64,
    device: u64,
    array: u64,
    reserved: u64,
    pitch: usize,
    height: usize,
}

impl Side {
    fn area(self, driver: &Driver, extent: [usize; 3]) -> Result<Area> {
        valid(
            self.level == 0 && self.reserved == 0,
            "the level and the reserved field must be zero",
        )?;
        let (address, on_device) = match self.memory_type {
            1 if !is_device(self.host) => (self.host, false),
            2 => (self.device, true),
            4 => (self.device, false),
            _ => return Err(Error::invalid("the memory type is wrong, or is an array")),
        };
        let [x, y, z] = self.start;
        let pitches = [self.pitch, self.pitch.saturating_mul(self.height)];
        let offset = x
            .saturating_add(y.saturating_mul(pitches[0]))
            .saturating_add(z.saturating_mul(pitches[1]));
        Area::new(
            &driver.memory,
            address.saturating_add(offset as u64),
            on_device,
            extent,
            pitches,
        )
    }
}

impl MemcpyParameters {
    pub fn work(self, driver: &Driver, context: Handle) -> Result<Work> {
        driver.contexts.get(context)?;
        Memcpy::new(
            self.from.area(driver, self.extent)?,
            self.to.area(driver, self.extent)?,
        )
        .map(Work::Memcpy)
    }
}

/// `CUDA_MEMCPY2D`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct PlaneParameters {
    sides: [PlaneSide; 2],
    extent: [usize; 2],
}

#[derive(Clone, Copy)]
#[repr(C)]
struct PlaneSide {
    start: [usize; 2],
    memory_type: u32,
    host: u64,
    device: u64,
    array: u64,
    pitch: usize,
}

impl From<PlaneParameters> for MemcpyParameters {
    fn from(
        PlaneParameters {
            sides,
            extent: [width, height],
        }: PlaneParameters,
    ) -> Self {
        let [from, to] = sides.map(|side| Side {
            start: [side.start[0], side.start[1], 0],
            level: 0,
            memory_type: side.memory_type,
            host: side.host,
            device: side.device,
            array: side.array,
            reserved: 0,
            pitch: side.pitch,
            height,
        });
        Self {
            from,
            to,
            extent: [width, height, 1],
        }
    }
}

/// `CUDA_MEMSET_NODE_PARAMS`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct MemsetParameters {
    address: u64,
    pitch: usize,
    value: u32,
    element: u32,
    extent: [usize; 2],
}

impl MemsetParameters {
    pub fn work(self, driver: &Driver, context: Handle) -> Result<Work> {
        driver.contexts.get(context)?;
        let holder = driver.memory.holder(self.address);
        let is_pooled = holder.is_some_and(|(_, allocation)| allocation.origin == Origin::Pool);
        valid(
            !is_pooled || driver.version >= 12030,
            "this driver takes no memset node on memory from cuMemAllocAsync",
        )?;
        Memset::new(
            &driver.memory,
            self.address,
            self.pitch,
            self.value,
            self.element as usize,
            self.extent,
        )
        .map(Work::Memset)
    }
}
