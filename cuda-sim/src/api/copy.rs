//! Copies and memsets in streams.

use super::pointer::In;
use super::shapes::{MemcpyParameters, PlaneParameters};
use crate::driver::Driver;
use crate::error::Result;
use crate::handle::Handle;
use crate::transfer::{Area, Memcpy, Memset, Place};
use crate::work::Work;

/// An address, and whether the argument's type says that it is on the device.
type End = (u64, bool);

/// With no stream, the call is one of the synchronous ones.
fn copy(driver: &mut Driver, to: End, from: End, size: usize, stream: Option<Handle>) -> Result {
    if size == 0 {
        return driver.resolve(stream.unwrap_or(0)).map(drop);
    }
    let area =
        |(address, on_device)| Area::new(&driver.memory, address, on_device, [size, 1, 1], [0; 2]);
    let copy = Memcpy::new(area(from)?, area(to)?)?;
    submit(driver, Work::Memcpy(copy), stream)
}

fn set(
    driver: &mut Driver,
    address: u64,
    pitch: usize,
    value: impl Into<u32>,
    extent: [usize; 2],
    stream: Option<Handle>,
) -> Result {
    if extent.contains(&0) {
        return driver.resolve(stream.unwrap_or(0)).map(drop);
    }
    let size = size_of_val(&value);
    let set = Memset::new(&driver.memory, address, pitch, value.into(), size, extent)?;
    submit(driver, Work::Memset(set), stream)
}

/// Blocks only where CUDA's documented synchronisation behaviour says that a call must.
fn submit(driver: &mut Driver, mut work: Work, stream: Option<Handle>) -> Result {
    let is_synchronous = stream.is_none();
    let stream = driver.resolve(stream.unwrap_or(0))?;
    if is_synchronous {
        driver.check_unsafe_call()?;
    }
    let blocks = match &mut work {
        _ if driver.is_capturing(stream) => false,
        Work::Memcpy(copy) => match (copy.from.place, copy.to.place) {
            (Place::Pageable, Place::Device) => {
                if is_synchronous {
                    driver.synchronize(stream)?;
                }
                copy.stage(&mut driver.memory)?;
                false
            }
            (Place::Device, Place::Device) => false,
            (Place::Pageable, _) | (_, Place::Pageable) | (Place::Pinned, Place::Pinned) => true,
            _ => is_synchronous,
        },
        Work::Memset(set) => is_synchronous && set.to.place != Place::Device,
        _ => false,
    };
    driver.submit(stream, work)?;
    if blocks {
        driver.synchronize(stream)
    } else {
        Ok(())
    }
}

macro_rules! copies {
    ($($blocking:ident $in_stream:ident: $from:literal $to:literal,)*) => {$(
        entry_points! {
            Refuse fn $blocking(driver, to: u64, from: u64, size: usize) {
                copy(driver, (to, $to), (from, $from), size, None)
            }

            Refuse fn $in_stream(driver, to: u64, from: u64, size: usize, stream: Handle) {
                copy(driver, (to, $to), (from, $from), size, Some(stream))
            }
        }
    )*};
}

copies! {
    cuMemcpy cuMemcpyAsync: false false,
    cuMemcpyHtoD_v2 cuMemcpyHtoDAsync_v2: false true,
    cuMemcpyDtoH_v2 cuMemcpyDtoHAsync_v2: true false,
    cuMemcpyDtoD_v2 cuMemcpyDtoDAsync_v2: true true,
}

macro_rules! memsets {
    ($($element:ty: $flat:ident $flat_in_stream:ident $rows:ident $rows_in_stream:ident,)*) => {$(
        entry_points! {
            Refuse fn $flat(driver, to: u64, value: $element, count: usize) {
                set(driver, to, 0, value, [count, 1], None)
            }

            Refuse fn $flat_in_stream(
                driver, to: u64, value: $element, count: usize, stream: Handle,
            ) {
                set(driver, to, 0, value, [count, 1], Some(stream))
            }

            Refuse fn $rows(
                driver, to: u64, pitch: usize, value: $element, width: usize, height: usize,
            ) {
                set(driver, to, pitch, value, [width, height], None)
            }

            Refuse fn $rows_in_stream(
                driver, to: u64, pitch: usize, value: $element, width: usize, height: usize,
                stream: Handle,
            ) {
                set(driver, to, pitch, value, [width, height], Some(stream))
            }
        }
    )*};
}

memsets! {
    u8: cuMemsetD8_v2 cuMemsetD8Async cuMemsetD2D8_v2 cuMemsetD2D8Async,
    u16: cuMemsetD16_v2 cuMemsetD16Async cuMemsetD2D16_v2 cuMemsetD2D16Async,
    u32: cuMemsetD32_v2 cuMemsetD32Async cuMemsetD2D32_v2 cuMemsetD2D32Async,
}

entry_points! {
    Refuse fn cuMemcpyPeerAsync(
        driver, to: u64, to_context: Handle, from: u64, from_context: Handle, size: usize,
        stream: Handle,
    ) {
        driver.contexts.get(to_context)?;
        driver.contexts.get(from_context)?;
        copy(driver, (to, true), (from, true), size, Some(stream))
    }

    Refuse fn cuMemcpy3DAsync_v2(driver, parameters: In<MemcpyParameters>, stream: Handle) {
        let context = driver.current()?;
        let work = parameters.get()?.work(driver, context)?;
        submit(driver, work, Some(stream))
    }

    Refuse fn cuMemcpy2DAsync_v2(driver, parameters: In<PlaneParameters>, stream: Handle) {
        let context = driver.current()?;
        let work = MemcpyParameters::from(parameters.get()?).work(driver, context)?;
        submit(driver, work, Some(stream))
    }
}
