//! The modules that a graph has loaded, and the functions and variables in them.
//!
//! A kernel that takes a scalar from the device needs rewritten PTX. Code with no variables gets
//! another module for that. Code with variables must stay one module, and a later run may bring
//! another mask of scalars, so it is loaded with a flexible copy of each entry.

use std::collections::HashMap;
use std::format;
use std::string::String;
use std::sync::Arc;
use std::vec::Vec;

use cudarc::driver::CudaContext;
use cudarc::driver::sys::{self, CUfunction};

use super::module::Module;
use super::ptx::{Entry, flexible_name, has_variables, with_flexible_entries};
use super::{Kernel, PackedArguments, compile};
use crate::cuda::driver::context::bind;
use crate::cuda::driver::memory::Region;
use crate::cuda::error::{Doing, Error, ErrorKind};

pub(crate) struct Modules {
    context: Arc<CudaContext>,
    capability: u32,
    /// By their PTX, without any flexible entries.
    loaded: HashMap<String, Loaded>,
    /// By their kernel, and the mask of its indirect arguments.
    functions: HashMap<(Key, u32), Function>,
    variables: HashMap<(Key, &'static str), Region>,
    /// The dynamic shared memory limit that has been set for each function. The default depends on
    /// its static shared memory, so any amount is requested explicitly.
    shared_bytes: HashMap<CUfunction, u32>,
}

/// The addresses of a kernel's strings, so that a run hashes no source, and whether it is PTX.
type Key = ([(usize, usize); 3], bool);

fn key(kernel: &Kernel) -> Key {
    let texts = [
        (kernel.name.as_ptr().addr(), kernel.name.len()),
        (kernel.code.as_ptr().addr(), kernel.code.len()),
        (kernel.options.as_ptr().addr(), kernel.options.len()),
    ];
    (texts, kernel.is_ptx)
}

struct Loaded {
    module: Module,
    /// Why the driver refused the flexible entries, if it did.
    refusal: Option<Error>,
}

struct Function {
    handle: CUfunction,
    sizes: Vec<usize>,
    is_flexible: bool,
}

impl Modules {
    pub(crate) fn new(context: &Arc<CudaContext>, capability: u32) -> Self {
        Self {
            context: context.clone(),
            capability,
            loaded: HashMap::new(),
            functions: HashMap::new(),
            variables: HashMap::new(),
            shared_bytes: HashMap::new(),
        }
    }

    /// The function to launch with these arguments, once they are known to fit it. If it takes
    /// a mask as well, this appends that.
    pub(crate) fn function(
        &mut self,
        kernel: &Kernel,
        arguments: &mut PackedArguments,
        shared_bytes: u32,
    ) -> Result<CUfunction, Error> {
        let key = (key(kernel), arguments.indirect);
        if !self.functions.contains_key(&key) {
            let function = self.load(kernel, arguments)?;
            self.functions.insert(key, function);
        }
        let Function {
            handle,
            sizes,
            is_flexible,
        } = &self.functions[&key];
        check_sizes(kernel, sizes, arguments)?;
        if *is_flexible {
            arguments.push_mask();
        }

        if shared_bytes > self.shared_bytes.get(handle).copied().unwrap_or(0) {
            allow_shared(&self.context, kernel, *handle, shared_bytes)?;
            self.shared_bytes.insert(*handle, shared_bytes);
        }
        Ok(*handle)
    }

    /// Where a variable of the kernel's code is.
    pub(crate) fn variable(
        &mut self,
        kernel: &Kernel,
        name: &'static str,
    ) -> Result<Region, Error> {
        let key = (key(kernel), name);
        if let Some(&region) = self.variables.get(&key) {
            return Ok(region);
        }
        let ptx = compile::ptx(kernel, self.capability)?;
        let region = self.module(&ptx, kernel.name)?.module.variable(name)?;
        self.variables.insert(key, region);
        Ok(region)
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
        let is_flexible = arguments.indirect != 0 && has_variables(&ptx);
        let loaded = self.module(if is_flexible { &ptx } else { &text }, name)?;
        let handle = match &loaded.refusal {
            _ if !is_flexible => loaded.module.function(name)?,
            None => loaded.module.function(&flexible_name(name))?,
            Some(refusal) => return Err(refusal.clone()),
        };
        Ok(Function {
            handle,
            sizes,
            is_flexible,
        })
    }

    fn module(&mut self, ptx: &str, name: &str) -> Result<&Loaded, Error> {
        bind(&self.context)?;
        if !self.loaded.contains_key(ptx) {
            let flexible =
                has_variables(ptx).then(|| Module::load(&with_flexible_entries(ptx), name));
            let (module, refusal) = match flexible {
                None => (Module::load(ptx, name)?, None),
                Some(Ok(module)) => (module, None),
                // The copies' wider parameters may pass the driver's limit. Launches that need no
                // copy must still work.
                Some(Err(error))
                    if matches!(error.kind(), ErrorKind::Compile | ErrorKind::OldDriver) =>
                {
                    (Module::load(ptx, name)?, Some(error))
                }
                Some(Err(error)) => return Err(error),
            };
            self.loaded.insert(ptx.into(), Loaded { module, refusal });
        }
        Ok(&self.loaded[ptx])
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
