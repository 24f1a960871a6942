//! CUDA C to PTX, through NVRTC, once for each process.

use std::collections::BTreeMap;
use std::ffi::CString;
use std::string::{String, ToString};
use std::sync::{Arc, Mutex, PoisonError};
use std::vec::Vec;
use std::{format, vec};

use cudarc::nvrtc::{CompileError, CompileOptions, compile_ptx_with_opts, sys};

use super::Kernel;
use crate::cuda::error::{Error, ErrorKind};

type Key = (&'static str, &'static [&'static str], u32);

/// The first version with `nvrtcGetSupportedArchs`. cudarc also loads older ones, and would then
/// panic.
const OLDEST_NVRTC: (i32, i32) = (11, 2);

static COMPILED: Mutex<BTreeMap<Key, Arc<str>>> = Mutex::new(BTreeMap::new());

pub(super) fn ptx(kernel: &Kernel, capability: u32) -> Result<Arc<str>, Error> {
    let name = kernel.name;
    // cudarc panics on a NUL.
    let texts = [name, kernel.code]
        .into_iter()
        .chain(kernel.options.iter().copied());
    if texts.into_iter().any(|text| CString::new(text).is_err()) {
        return Err(Error::new(
            ErrorKind::Compile,
            format!("kernel {name:?} has a NUL byte in it"),
        ));
    }
    if kernel.is_ptx {
        return Ok(kernel.code.into());
    }
    let key = (kernel.code, kernel.options, capability);
    let mut compiled = COMPILED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(ptx) = compiled.get(&key) {
        return Ok(ptx.clone());
    }
    // SAFETY: this loads NVRTC's library, as any use of it does.
    if !unsafe { sys::is_culib_present() } || version() < OLDEST_NVRTC {
        let message = format!(
            "kernel `{name}` is CUDA C, and no NVRTC from 11.2 on was found; put the CUDA toolkit's \
             libnvrtc on the library path, or give the kernel as PTX"
        );
        return Err(Error::new(ErrorKind::NoNvrtc, message));
    }
    let mut options: Vec<String> = kernel.options.iter().map(ToString::to_string).collect();
    if !options
        .iter()
        .any(|option| option.starts_with("-arch") || option.starts_with("--gpu-arch"))
    {
        options.push(format!(
            "--gpu-architecture=compute_{}",
            supported(capability)
        ));
    }
    let options = CompileOptions {
        options,
        name: Some(format!("{name}.cu")),
        ..Default::default()
    };
    let ptx = compile_ptx_with_opts(kernel.code, options).map_err(|error| {
        let log = match error {
            CompileError::CompileError { log, .. } => log.to_string_lossy().into_owned(),
            other => other.to_string(),
        };
        Error::new(
            ErrorKind::Compile,
            format!("kernel `{name}` does not compile:\n{}", log.trim_end()),
        )
    })?;
    let text = String::from_utf8_lossy(ptx.as_bytes().unwrap_or_default());
    Ok(compiled
        .entry(key)
        .or_insert(text.trim_end_matches('\0').into())
        .clone())
}

fn version() -> (i32, i32) {
    let mut major = 0;
    let mut minor = 0;
    // SAFETY: the pointers are to locals, which stay 0 after a failure.
    unsafe { sys::nvrtcVersion(&raw mut major, &raw mut minor) };
    (major, minor)
}

/// The highest capability up to this one that NVRTC knows, as a device may be newer than it.
fn supported(capability: u32) -> u32 {
    let mut count = 0;
    // SAFETY: NVRTC writes one count, and then that many values. After a failure they stay 0.
    let known = unsafe {
        sys::nvrtcGetNumSupportedArchs(&raw mut count);
        let mut known = vec![0; usize::try_from(count).unwrap_or(0)];
        if !known.is_empty() {
            sys::nvrtcGetSupportedArchs(known.as_mut_ptr());
        }
        known
    };
    let usable = known
        .into_iter()
        .map(|known| known as u32)
        .filter(|&known| (1..=capability).contains(&known));
    usable.max().unwrap_or(capability)
}
