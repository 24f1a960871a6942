//! The modules that a graph has loaded, and the functions in them.

use core::ffi::c_void;
use std::collections::HashMap;
use std::collections::hash_map::Entry as Slot;
use std::ffi::CString;
use std::string::String;
use std::sync::Arc;
use std::vec::Vec;
use std::{format, vec};

use cudarc::driver::CudaContext;
use cudarc::driver::sys::{self, CUfunction, CUjit_option, CUresult};

use super::ptx::Entry;
use super::{Kernel, PackedArguments, compile};
use crate::cuda::driver::context::bind;
use crate::cuda::error::{Doing, Error, ErrorKind};

pub(crate) struct Modules {
    context: Arc<CudaContext>,
    capability: u32,
    /// By their PTX.
    loaded: HashMap<String, Module>,
    functions: HashMap<Key, Function>,
    /// The dynamic shared memory limit that has been set for each function. The default depends on
    /// its static shared memory, so any amount is requested explicitly.
    shared_bytes: HashMap<CUfunction, u32>,
}

/// The addresses of a kernel's strings, so that a run hashes no source; whether it is PTX; and the
/// mask of its indirect arguments.
type Key = ([(usize, usize); 3], bool, u32);

struct Module(sys::CUmodule);

struct Function {
    handle: CUfunction,
    sizes: Vec<usize>,
}

impl Modules {
    pub(crate) fn new(context: &Arc<CudaContext>, capability: u32) -> Self {
        Self {
            context: context.clone(),
            capability,
            loaded: HashMap::new(),
            functions: HashMap::new(),
            shared_bytes: HashMap::new(),
        }
    }

    /// The function to launch with these arguments, once they are known to fit it.
    pub(crate) fn function(
        &mut self,
        kernel: &Kernel,
        arguments: &PackedArguments,
        shared_bytes: u32,
    ) -> Result<CUfunction, Error> {
        let texts = [
            (kernel.name.as_ptr().addr(), kernel.name.len()),
            (kernel.code.as_ptr().addr(), kernel.code.len()),
            (kernel.options.as_ptr().addr(), kernel.options.len()),
        ];
        let key = (texts, kernel.is_ptx, arguments.indirect);
        if !self.functions.contains_key(&key) {
            let function = self.load(kernel, arguments)?;
            self.functions.insert(key, function);
        }
        let Function { handle, sizes } = &self.functions[&key];
        check_sizes(kernel, sizes, arguments)?;

        if shared_bytes > self.shared_bytes.get(handle).copied().unwrap_or(0) {
            allow_shared(&self.context, kernel, *handle, shared_bytes)?;
            self.shared_bytes.insert(*handle, shared_bytes);
        }
        Ok(*handle)
    }

    fn load(&mut self, kernel: &Kernel, arguments: &PackedArguments) -> Result<Function, Error> {
        let name = kernel.name;
        let ptx = compile::ptx(kernel, self.capability)?;
        let entry = Entry::find(&ptx, name).ok_or_else(|| {
            let message = format!(
                "the code has no kernel `{name}`; in CUDA C, declare it `extern \"C\" __global__`"
            );
            Error::new(ErrorKind::Compile, message)
        })?;
        let sizes = entry.sizes();
        check_sizes(kernel, &sizes, arguments)?;
        let text = match arguments.indirect {
            0 => String::from(&*ptx),
            indirect => entry.with_indirect(indirect).map_err(|index| {
                Error::invalid(format!(
                    "argument {} of kernel `{name}` lies on the device, and the kernel takes its \
                     address; have the op take it by reference",
                    index + 1
                ))
            })?,
        };
        bind(&self.context)?;
        let module = match self.loaded.entry(text) {
            Slot::Occupied(loaded) => loaded.into_mut(),
            Slot::Vacant(slot) => {
                let module = Module::load(slot.key(), name)?;
                slot.insert(module)
            }
        };
        let mut handle = core::ptr::null_mut();
        let symbol = c_string(name);
        // SAFETY: the module is loaded, and the pointers are to locals.
        unsafe { sys::cuModuleGetFunction(&raw mut handle, module.0, symbol.as_ptr()) }
            .doing(&format!("find kernel `{name}`"))?;
        Ok(Function { handle, sizes })
    }
}

/// Raises a function's limit on dynamic shared memory, if the device has that much.
fn allow_shared(
    context: &CudaContext,
    kernel: &Kernel,
    function: CUfunction,
    bytes: u32,
) -> Result<(), Error> {
    use sys::CUdevice_attribute::CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN as LIMIT;
    use sys::CUfunction_attribute::{
        CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES as DYNAMIC,
        CU_FUNC_ATTRIBUTE_SHARED_SIZE_BYTES as STATIC,
    };

    let name = kernel.name;
    bind(context)?;
    let mut limit = 0;
    let mut fixed = 0;
    // SAFETY: the function's module is loaded, and the pointers are to locals.
    unsafe {
        sys::cuDeviceGetAttribute(&raw mut limit, LIMIT, context.cu_device())
            .doing("read the device's limit on shared memory")?;
        sys::cuFuncGetAttribute(&raw mut fixed, STATIC, function)
            .doing("read a kernel's static shared memory")?;
    }
    let fitting = i32::try_from(bytes)
        .ok()
        .filter(|&bytes| bytes <= limit - fixed);
    let bytes = fitting.ok_or_else(|| {
        Error::invalid(format!(
            "kernel `{name}` needs {bytes} bytes of dynamic and {fixed} of static shared memory, \
             but the device has {limit} for a block"
        ))
    })?;
    // SAFETY: the function's module is loaded.
    unsafe { sys::cuFuncSetAttribute(function, DYNAMIC, bytes) }.doing(&format!(
        "give kernel `{name}` {bytes} bytes of shared memory"
    ))
}

/// The driver would read whatever lies beyond an argument that is missing or too small.
fn check_sizes(kernel: &Kernel, sizes: &[usize], arguments: &PackedArguments) -> Result<(), Error> {
    let given = &arguments.sizes[..arguments.count];
    if sizes == given {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "kernel `{}` takes arguments of {sizes:?} bytes, but its op passes {given:?}; make the \
         types agree (a `usize` is a `size_t`)",
        kernel.name
    )))
}

impl Module {
    fn load(ptx: &str, name: &str) -> Result<Self, Error> {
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
}

impl Drop for Module {
    fn drop(&mut self) {
        // SAFETY: the module is ours, and its owner has waited for its last launch.
        unsafe { sys::cuModuleUnload(self.0) };
    }
}

/// `compile::ptx` has refused any NUL.
fn c_string(text: &str) -> CString {
    CString::new(text).unwrap_or_default()
}
