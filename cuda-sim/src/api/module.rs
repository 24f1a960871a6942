//! Modules, functions and launches.

use std::ffi::c_char;

use super::device::{SHARED_BYTES, max_shared_bytes};
use super::parameters::{HostParameters, KernelParameters, max_threads};
use super::pointer::{In, Out};
use crate::context::{Function, Module};
use crate::driver::Driver;
use crate::error::{Code, Error, Result, require, valid};
use crate::handle::Handle;
use crate::memory::{Origin, reserve};
use crate::ptx;
use crate::report::Kind;
use crate::storage::{State, Storage};
use crate::work::HostFunction;

/// The `CUjit_option`s for the buffer of a log. The next option is its size.
const INFO_LOG: u32 = 3;
const ERROR_LOG: u32 = 5;
const MAX_DYNAMIC_SHARED: u32 = 8;
const SHARED_CARVEOUT: u32 = 9;

/// Ten times the latest PTX ISA version that a driver reads.
fn latest_ptx(driver_version: u32) -> u32 {
    let major = driver_version / 1000;
    let minor = driver_version % 1000 / 10;
    major.saturating_sub(4) * 10 + minor - u32::from(major == 12 && minor > 5)
}

fn load(driver: &mut Driver, text: &str) -> Result<Handle> {
    let context = driver.current()?;
    require(
        text.contains(".version"),
        Code::INVALID_IMAGE,
        "the simulator loads only PTX",
    )?;
    let invalid = |why| Error::new(Code::INVALID_PTX, why);
    let source = ptx::parse(text).map_err(invalid)?;
    // The version comes first, as later PTX may hold instructions that the driver does not know.
    require(
        source.version <= latest_ptx(driver.version),
        Code::UNSUPPORTED_PTX_VERSION,
        "the PTX is newer than the driver",
    )?;
    let module = ptx::Module::load(&source, reserve).map_err(invalid)?;
    require(
        module.target <= driver.capability,
        Code::INVALID_PTX,
        "the PTX is for a later device",
    )?;
    require(
        driver.version >= 12040 || module.kernels.iter().all(|kernel| !kernel.sets_conditions),
        Code::INVALID_PTX,
        "the driver has no cudaGraphSetConditional",
    )?;
    let mut globals = Vec::new();
    for ptx::Global {
        name,
        address,
        initial,
    } in module.globals
    {
        let mut storage = Storage::new(initial.len(), 0)?;
        storage.bytes.copy_from_slice(&initial);
        storage.states.fill(State::Written);
        driver
            .memory
            .declare(address, Origin::Module, initial.len(), context)
            .storage = Some(storage);
        driver.memory.own(address, true);
        globals.push((name, address, initial.len()));
    }
    let functions = module.kernels.into_iter().map(|kernel| {
        let max_dynamic_shared = SHARED_BYTES as usize - kernel.shared_bytes();
        driver.functions.add(Function {
            context,
            kernel,
            target: module.target,
            max_dynamic_shared,
        })
    });
    let functions = functions.collect();
    Ok(driver.modules.add(Module {
        context,
        functions,
        globals,
    }))
}

fn not_found(name: &str) -> Error {
    Error::new(Code::NOT_FOUND, format!("the module has no `{name}`"))
}

entry_points! {
    Refuse fn cuModuleLoad(driver, out: Out<Handle>, path: In<c_char>) {
        let image = std::fs::read(path.text()?);
        let image = image.map_err(|error| Error::new(Code::FILE_NOT_FOUND, error.to_string()))?;
        out.create(|| load(driver, &String::from_utf8_lossy(&image)))
    }

    Refuse fn cuModuleLoadData(driver, out: Out<Handle>, image: In<c_char>) {
        out.create(|| load(driver, &image.text()?))
    }

    Refuse fn cuModuleLoadDataEx(
        driver, out: Out<Handle>, image: In<c_char>, count: u32, options: In<u32>,
        values: Out<usize>,
    ) {
        let options = options.list(count as usize)?;
        let outcome = out.create(|| load(driver, &image.text()?));
        let errors = outcome.as_ref().err().map_or("", |error| &error.why);
        for (log, text) in [(INFO_LOG, ""), (ERROR_LOG, errors)] {
            let find = |wanted| options.iter().position(|&option| option == wanted);
            if let (Some(buffer), Some(size)) = (find(log), find(log + 1)) {
                let buffer = values.input().cast::<Out<u8>>().at(buffer)?;
                let capacity = values.input().at(size)? as u32;
                values.set_at(size, buffer.set_text(text, capacity as usize)?)?;
            }
        }
        outcome
    }

    Finish fn cuModuleUnload(driver, module: Handle) {
        let module = driver.modules.release(module)?;
        let current = driver.current();
        if current.ok() != Some(module.context) {
            driver.reports.add(Kind::Misuse, "a module is unloaded from another context than its own");
        }
        for function in module.functions {
            driver.functions.release(function)?;
        }
        // Kernels that were already launched still run, so their variables must last.
        for (_, address, _) in module.globals {
            driver.drain();
            driver.memory.own(address, false);
            driver.memory.discard(address);
        }
        Ok(())
    }

    Refuse fn cuModuleGetFunction(driver, out: Out<Handle>, module: Handle, name: In<c_char>) {
        let name = name.text()?;
        let mut functions = driver.modules.get(module)?.functions.iter().copied();
        let found = functions.find(|function| driver.functions.items[function].kernel.name == name);
        out.set(found.ok_or_else(|| not_found(&name))?)
    }

    Refuse fn cuModuleGetGlobal_v2(
        driver, address: Out<u64>, size: Out<usize>, module: Handle, name: In<c_char>,
    ) {
        let name = name.text()?;
        let found = driver.modules.get(module)?.globals.iter().find(|global| global.0 == name);
        let found = found.ok_or_else(|| not_found(&name))?;
        address.set_if_wanted(found.1);
        size.set_if_wanted(found.2);
        Ok(())
    }

    Refuse since 12040 fn cuFuncGetParamInfo(
        driver, function: Handle, index: usize, offset: Out<usize>, size: Out<usize>,
    ) {
        let bytes = driver.functions.get(function)?.kernel.parameters.get(index);
        let bytes = bytes.ok_or_else(|| Error::invalid("the function has no such parameter"))?;
        size.set_if_wanted(bytes.len());
        offset.set(bytes.start)
    }

    Refuse fn cuFuncGetAttribute(driver, value: Out<u32>, attribute: u32, function: Handle) {
        let function = driver.functions.get(function)?;
        value.set(match attribute {
            0 => max_threads(&function.kernel),
            1 => function.kernel.shared_bytes() as u32,
            3 => function.kernel.local_bytes as u32,
            5 => function.target,
            6 => driver.capability,
            MAX_DYNAMIC_SHARED => function.max_dynamic_shared as u32,
            _ => return Err(Error::invalid("the simulator has no such function attribute")),
        })
    }

    Refuse fn cuFuncSetAttribute(driver, function: Handle, attribute: u32, value: i32) {
        let function = driver.functions.get_mut(function)?;
        if attribute == SHARED_CARVEOUT {
            return valid((-1..=100).contains(&value), "the carveout is a percentage");
        }
        valid(attribute == MAX_DYNAMIC_SHARED, "that attribute cannot be set")?;
        let room = max_shared_bytes(driver.capability) as usize - function.kernel.shared_bytes();
        valid(value as usize <= room, "the device has less shared memory than that")?;
        function.max_dynamic_shared = value as usize;
        Ok(())
    }

    Refuse fn cuLaunchKernel(
        driver, function: Handle, grid_x: u32, grid_y: u32, grid_z: u32, x: u32, y: u32, z: u32,
        dynamic_shared: u32, stream: Handle, arguments: In<In<u8>>, extra: In<In<u8>>,
    ) {
        let stream = driver.resolve(stream)?;
        let is_current = driver.streams.get(stream)?.context == driver.current()?;
        require(is_current, Code::INVALID_HANDLE, "the stream belongs to another context")?;
        let grid = [grid_x, grid_y, grid_z];
        let block = [x, y, z];
        let launch = KernelParameters { function, grid, block, dynamic_shared, arguments, extra };
        let work = launch.work(driver)?;
        driver.submit(stream, work)
    }

    Refuse fn cuLaunchHostFunc(
        driver, stream: Handle, function: Option<HostFunction>, data: usize,
    ) {
        let stream = driver.resolve(stream)?;
        driver.submit(stream, HostParameters { function, data }.work()?)
    }
}
