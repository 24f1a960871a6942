//! One module that the driver has loaded.

use core::ffi::c_void;
use std::ffi::CString;
use std::string::String;
use std::{format, vec};

use cudarc::driver::sys::{self, CUjit_option, CUresult};

use super::version::lowered;
use crate::cuda::driver::memory::Region;
use crate::cuda::error::{Doing, Error, ErrorKind};
use crate::cuda::options::driver_version;

pub(super) struct Module(sys::CUmodule);

impl Module {
    /// Loads into the current context. `name` is the kernel that errors mention.
    pub(super) fn load(ptx: &str, name: &str) -> Result<Self, Error> {
        let refusal = match Self::load_as_is(ptx, name) {
            Err(error) if error.kind() == ErrorKind::OldDriver => error,
            outcome => return outcome,
        };
        let ptx = lowered(ptx, driver_version()?).ok_or_else(|| refusal.clone())?;
        Self::load_as_is(&ptx, name).map_err(|error| match error.kind() {
            ErrorKind::Compile => Error::new(
                ErrorKind::OldDriver,
                format!("{refusal}. With its version lowered, {error}"),
            ),
            _ => error,
        })
    }

    fn load_as_is(ptx: &str, name: &str) -> Result<Self, Error> {
        let mut module = core::ptr::null_mut();
        let image = c_string(ptx);
        let mut log = vec![0_u8; 8192];
        let mut options = [
            CUjit_option::CU_JIT_ERROR_LOG_BUFFER,
            CUjit_option::CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES,
        ];
        let mut values: [*mut c_void; 2] = [
            log.as_mut_ptr().cast(),
            core::ptr::without_provenance_mut(log.len()),
        ];
        // SAFETY: the image ends in a NUL, and the log is as large as its option says.
        let outcome = unsafe {
            sys::cuModuleLoadDataEx(
                &raw mut module,
                image.as_ptr().cast(),
                2,
                options.as_mut_ptr(),
                values.as_mut_ptr(),
            )
        };
        match outcome {
            CUresult::CUDA_ERROR_UNSUPPORTED_PTX_VERSION => Err(Error::new(
                ErrorKind::OldDriver,
                format!(
                    "the driver is older than the PTX of kernel `{name}`; update it, or use an older NVRTC"
                ),
            )),
            CUresult::CUDA_ERROR_INVALID_PTX
            | CUresult::CUDA_ERROR_INVALID_IMAGE
            | CUresult::CUDA_ERROR_NO_BINARY_FOR_GPU
            | CUresult::CUDA_ERROR_SHARED_OBJECT_SYMBOL_NOT_FOUND => {
                let log = String::from_utf8_lossy(
                    log.split(|&byte| byte == 0).next().unwrap_or_default(),
                );
                Err(Error::new(
                    ErrorKind::Compile,
                    format!("the driver refused the PTX of kernel `{name}`:\n{log}"),
                ))
            }
            _ => outcome
                .doing(&format!("load kernel `{name}`"))
                .map(|()| Self(module)),
        }
    }

    pub(super) fn function(&self, name: &str) -> Result<sys::CUfunction, Error> {
        let mut handle = core::ptr::null_mut();
        let symbol = c_string(name);
        // SAFETY: the module is loaded, and the pointers are to locals.
        unsafe { sys::cuModuleGetFunction(&raw mut handle, self.0, symbol.as_ptr()) }
            .doing(&format!("find kernel `{name}`"))?;
        Ok(handle)
    }

    pub(super) fn variable(&self, name: &str) -> Result<Region, Error> {
        let mut region = Region::default();
        let symbol = c_string(name);
        // SAFETY: the module is loaded, and the pointers are to locals.
        let outcome = unsafe {
            sys::cuModuleGetGlobal_v2(
                &raw mut region.address,
                &raw mut region.bytes,
                self.0,
                symbol.as_ptr(),
            )
        };
        if outcome == CUresult::CUDA_ERROR_NOT_FOUND {
            return Err(Error::invalid(format!(
                "the code has no variable `{name}`; declare it `__device__` or `__constant__`, outside any namespace"
            )));
        }
        outcome
            .doing(&format!("find variable `{name}`"))
            .map(|()| region)
    }
}

impl Drop for Module {
    fn drop(&mut self) {
        // SAFETY: the module is ours, and its owner has waited for its last launch.
        unsafe { sys::cuModuleUnload(self.0) };
    }
}

/// Text with a NUL becomes empty, which names nothing.
fn c_string(text: &str) -> CString {
    CString::new(text).unwrap_or_default()
}
