//! `cuGetProcAddress`: finding an entry point by its base name and a CUDA version.

use std::ffi::{c_char, c_void};

use super::pointer::{In, Out};
use super::symbols::revisions;
use crate::driver::Driver;
use crate::error::{Error, Result, valid};

/// `CUdriverProcAddressQueryResult`.
#[derive(Clone, Copy)]
#[repr(u32)]
pub(super) enum Status {
    Found,
    NotFound,
    VersionTooOld,
}

/// The default, the legacy stream and the per-thread stream. There are no per-thread entry points,
/// so all three give the legacy one, which `cuda.h` allows.
const MAX_FLAGS: u64 = 2;

/// Only the revision that is current at `version` will do, since an older one has another ABI.
fn find(driver: &Driver, name: &str, version: i32) -> std::result::Result<*const c_void, Status> {
    let revisions = revisions(name).ok_or(Status::NotFound)?;
    let current = revisions.iter().rfind(|(since, _)| *since <= version);
    let &(since, function) = current.ok_or(Status::VersionTooOld)?;
    let function = function.filter(|_| since as u32 <= driver.version);
    function.ok_or(Status::NotFound)
}

/// A symbol that is missing is no error: the caller gets a null pointer.
fn look_up(
    driver: &Driver,
    name: In<c_char>,
    out: Out<*const c_void>,
    version: i32,
    flags: u64,
) -> Result<Status> {
    valid(flags <= MAX_FLAGS, "there are no such flags")?;
    let found = find(driver, &name.text()?, version);
    out.set(found.unwrap_or(std::ptr::null()))?;
    Ok(found.err().unwrap_or(Status::Found))
}

entry_points! {
    // NVRTC calls this on any `libcuda.so.1` that it finds, without checking that it exists.
    Unaffected fn cuGetExportTable(_driver, table: Out<*const c_void>, _id: In<u8>) {
        table.set(std::ptr::null())?;
        Err(Error::invalid("the simulator has none of NVIDIA's private tables"))
    }

    Unaffected since 11030 fn cuGetProcAddress(
        driver, name: In<c_char>, out: Out<*const c_void>, version: i32, flags: u64,
    ) {
        look_up(driver, name, out, version, flags).map(drop)
    }

    Unaffected since 12000 fn cuGetProcAddress_v2(
        driver, name: In<c_char>, out: Out<*const c_void>, version: i32, flags: u64,
        status: Out<Status>,
    ) {
        status.set_if_wanted(look_up(driver, name, out, version, flags)?);
        Ok(())
    }
}
