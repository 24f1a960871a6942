//! The driver and its one device.

use std::ffi::c_char;

use super::parameters::{MAX_BLOCK, MAX_GRID, MAX_THREADS};
use super::pointer::Out;
use crate::driver::Driver;
use crate::error::{Code, Error, Result, require, valid};

/// Shared memory for a block, unless its function asks for more.
pub const SHARED_BYTES: u32 = 48 << 10;

/// The most shared memory that a function can ask for, by compute capability.
pub fn max_shared_bytes(capability: u32) -> u32 {
    match capability {
        ..70 => SHARED_BYTES,
        70..75 => 96 << 10,
        75..80 => 64 << 10,
        80 | 87 => 163 << 10,
        90..120 => 227 << 10,
        _ => 99 << 10,
    }
}

pub fn check_device(device: i32) -> Result {
    require(device == 0, Code::INVALID_DEVICE, "there is one device")
}

/// By `CUdevice_attribute`.
fn attribute(driver: &Driver, attribute: usize) -> Result<u32> {
    Ok(match attribute {
        1 | 39 => MAX_THREADS,
        2..=4 => MAX_BLOCK[attribute - 2],
        5..=7 => MAX_GRID[attribute - 5],
        8 => SHARED_BYTES,
        // Constant memory, and registers for a block and for a multiprocessor.
        9 | 12 | 82 => 1 << 16,
        // The warp size, and the largest pitch.
        10 => 32,
        11 => i32::MAX as u32,
        // Multiprocessors, and blocks on each.
        16 | 106 => 16,
        // Mapped host memory, concurrent kernels, copy engines and unified addressing.
        19 | 31 | 40 | 41 => 1,
        // Managed memory, and the host's use of it while kernels run.
        83 | 89 => 1,
        // A watchdog, integration, the compute mode, pageable access and cooperation.
        17 | 18 | 20 | 88 | 95 => 0,
        75 => driver.capability / 10,
        76 => driver.capability % 10,
        81 | 97 => max_shared_bytes(driver.capability),
        115 => driver.has_pools.into(),
        _ => {
            return Err(Error::invalid(format!(
                "the simulator has no device attribute {attribute}"
            )));
        }
    })
}

fn error_text(code: u32, which: usize, text: Out<*const c_char>) -> u32 {
    let found = Code(code).texts().map(|texts| texts[which].as_ptr());
    match text.set(found.unwrap_or(std::ptr::null())) {
        Ok(()) if found.is_some() => 0,
        _ => Code::INVALID_VALUE.0,
    }
}

// Formatting an error calls these two, so they are never counted or made to fail.
#[unsafe(no_mangle)]
pub(super) unsafe extern "C" fn cuGetErrorName(code: u32, text: Out<*const c_char>) -> u32 {
    error_text(code, 0, text)
}

#[unsafe(no_mangle)]
pub(super) unsafe extern "C" fn cuGetErrorString(code: u32, text: Out<*const c_char>) -> u32 {
    error_text(code, 1, text)
}

entry_points! {
    Unaffected fn cuInit(driver, flags: u32) {
        valid(flags == 0, "the flags must be zero")?;
        driver.is_initialised = true;
        Ok(())
    }

    Unaffected fn cuDriverGetVersion(driver, version: Out<u32>) {
        version.set(driver.version)
    }

    Unaffected fn cuDeviceGetCount(_driver, count: Out<i32>) {
        count.set(1)
    }

    Unaffected fn cuDeviceGet(_driver, device: Out<i32>, ordinal: i32) {
        check_device(ordinal)?;
        device.set(0)
    }

    Unaffected fn cuDeviceGetName(_driver, name: Out<u8>, capacity: i32, device: i32) {
        check_device(device)?;
        name.set_text("Simulated device", capacity.max(0) as usize).map(drop)
    }

    Unaffected fn cuDeviceGetAttribute(driver, value: Out<u32>, which: u32, device: i32) {
        check_device(device)?;
        value.set(attribute(driver, which as usize)?)
    }

    Unaffected fn cuDeviceTotalMem_v2(driver, bytes: Out<usize>, device: i32) {
        check_device(device)?;
        bytes.set(driver.memory.limit)
    }
}
