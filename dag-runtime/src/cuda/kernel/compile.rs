//! CUDA C to PTX, through NVRTC, once for each process.

use std::collections::BTreeMap;
use std::ffi::CString;
use std::format;
use std::sync::{Arc, Mutex, PoisonError};
use std::vec::Vec;

use super::Kernel;
use super::nvrtc::Nvrtc;
use crate::cuda::error::{Error, ErrorKind};

type Key = (&'static str, &'static [&'static str], u32);

static COMPILED: Mutex<BTreeMap<Key, Arc<str>>> = Mutex::new(BTreeMap::new());

pub(super) fn ptx(kernel: &Kernel, capability: u32) -> Result<Arc<str>, Error> {
    let name = kernel.name;
    let c_string = |text: &str| {
        CString::new(text).map_err(|_| {
            Error::new(
                ErrorKind::Compile,
                format!("kernel {name:?} has a NUL byte in it"),
            )
        })
    };
    let file = c_string(&format!("{name}.cu"))?;
    let code = c_string(kernel.code)?;
    let options = kernel.options.iter().map(|option| c_string(option));
    let mut options = options.collect::<Result<Vec<_>, _>>()?;
    if kernel.is_ptx {
        return Ok(kernel.code.into());
    }
    let key = (kernel.code, kernel.options, capability);
    let mut compiled = COMPILED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(ptx) = compiled.get(&key) {
        return Ok(ptx.clone());
    }
    let nvrtc = Nvrtc::find().ok_or_else(|| {
        let message = format!(
            "kernel `{name}` is CUDA C, and no NVRTC from 11.2 on was found; put the CUDA toolkit's \
             libnvrtc on the library path, or give the kernel as PTX"
        );
        Error::new(ErrorKind::NoNvrtc, message)
    })?;
    let is_arch = |option: &&str| option.starts_with("-arch") || option.starts_with("--gpu-arch");
    if !kernel.options.iter().any(is_arch) {
        let target = target(nvrtc, name, capability)?;
        options.push(c_string(&format!("--gpu-architecture=compute_{target}"))?);
    }
    let ptx = nvrtc.compile(&file, &code, &options).map_err(|log| {
        Error::new(
            ErrorKind::Compile,
            format!("kernel `{name}` does not compile:\n{}", log.trim_end()),
        )
    })?;
    Ok(compiled.entry(key).or_insert(ptx.into()).clone())
}

/// The highest capability up to this one that NVRTC knows, as a device may be newer than it.
fn target(nvrtc: &Nvrtc, name: &str, capability: u32) -> Result<u32, Error> {
    let known = nvrtc.capabilities();
    let usable = known.iter().copied().filter(|&known| known <= capability);
    usable.max().ok_or_else(|| {
        let message = format!(
            "kernel `{name}` is for compute capability {capability}, and this NVRTC has only \
             {known:?}; use an older NVRTC"
        );
        Error::new(ErrorKind::Compile, message)
    })
}
