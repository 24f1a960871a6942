//! `cuGetProcAddress`.

use std::ffi::{CString, c_char, c_void};
use std::process::Command;
use std::ptr::null_mut;

use cudarc::driver::sys::CUdriverProcAddressQueryResult::{self as Status, *};
use cudarc::driver::sys::CUresult::{self, *};
use cudarc::driver::sys::{CUuuid, culib};

use crate::support::*;

type Address = *mut c_void;

fn look_up(name: &str, version: i32) -> (Address, Status) {
    let name = CString::new(name).unwrap();
    let mut found = (usize::MAX as Address, CU_GET_PROC_ADDRESS_SUCCESS);
    cu!(cuGetProcAddress_v2(
        name.as_ptr(),
        &mut found.0,
        version,
        0,
        &mut found.1
    ));
    found
}

/// What a lookup gives if it finds the function that the library exports by this name.
fn exported(name: &str) -> (Address, Status) {
    // SAFETY: the symbol is only read as an address.
    let address = unsafe { *culib().get::<Address>(name).unwrap() };
    (address, CU_GET_PROC_ADDRESS_SUCCESS)
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn the_first_lookup_finds_functions_that_work_before_initialising() {
    type LookUp = unsafe extern "C" fn(*const c_char, *mut Address, i32, u64) -> CUresult;
    type Version = unsafe extern "C" fn(*mut i32) -> CUresult;
    let _gpu = dag_sim_control::Gpu::lock();
    let (first, status) = look_up("cuGetProcAddress", 11030);
    assert_eq!(status, CU_GET_PROC_ADDRESS_SUCCESS);
    let mut function = null_mut();
    let mut version = 0;
    // SAFETY: these are the types of the two functions at those versions.
    unsafe {
        let first = std::mem::transmute::<Address, LookUp>(first);
        let outcome = first(c"cuDriverGetVersion".as_ptr(), &mut function, 2020, 0);
        assert_eq!((outcome, function.is_null()), (CUDA_SUCCESS, false));
        let function = std::mem::transmute::<Address, Version>(function);
        assert_eq!(function(&mut version), CUDA_SUCCESS);
    }
    assert_eq!(version, make!(cuDriverGetVersion()));
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_the_version_picks_the_revision() {
    on_simulator(|sim| {
        let missing = (null_mut(), CU_GET_PROC_ADDRESS_SYMBOL_NOT_FOUND);
        let too_old = (null_mut(), CU_GET_PROC_ADDRESS_VERSION_NOT_SUFFICIENT);
        for (name, version, expected) in [
            ("cuMemAlloc", 3020, exported("cuMemAlloc_v2")),
            ("cuMemAlloc", 12090, exported("cuMemAlloc_v2")),
            (
                "cuGraphAddKernelNode",
                11080,
                exported("cuGraphAddKernelNode"),
            ),
            (
                "cuGraphAddKernelNode",
                12000,
                exported("cuGraphAddKernelNode_v2"),
            ),
            ("cuMemAllocAsync", 11010, too_old),
            ("cuMemAllocAsync", -1, too_old),
            // The simulator lacks these revisions, and its neighbours take other arguments.
            ("cuCtxCreate", 12000, missing),
            ("cuGraphGetEdges", 12030, missing),
            ("cuMemAlloc_v2", 12090, missing),
            ("dagSimControl", 12090, missing),
        ] {
            assert_eq!(look_up(name, version), expected, "{name} at {version}");
        }
        sim.set_driver_version(12040);
        assert_eq!(look_up("cuEventElapsedTime", 12080), missing);
        assert_eq!(
            look_up("cuEventElapsedTime", 12040),
            exported("cuEventElapsedTime")
        );
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_lookup_checks_its_arguments() {
    on_simulator(|_| {
        let name = c"cuInit".as_ptr();
        let mut function = null_mut();
        let out = &raw mut function;
        for (name, out, flags, expected) in [
            (name, out, 1, CUDA_SUCCESS),
            (name, out, 2, CUDA_SUCCESS),
            (name, out, 4, CUDA_ERROR_INVALID_VALUE),
            (name, null_mut(), 0, CUDA_ERROR_INVALID_VALUE),
            (std::ptr::null(), out, 0, CUDA_ERROR_INVALID_VALUE),
        ] {
            let outcome = try_cu!(cuGetProcAddress_v2(name, out, 12000, flags, null_mut()));
            assert_eq!(outcome, expected);
        }
        assert_eq!(function, exported("cuInit").0);
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_every_exported_entry_point_can_be_looked_up() {
    on_simulator(|_| {
        let folders = std::env::var_os("LD_LIBRARY_PATH").unwrap();
        let mut files = std::env::split_paths(&folders).map(|folder| folder.join("libcuda.so"));
        let library = files.find(|file| file.exists()).unwrap();
        let mut nm = Command::new("nm");
        nm.args(["--dynamic", "--defined-only"]).arg(library);
        let symbols = String::from_utf8(nm.output().unwrap().stdout).unwrap();
        let names = Vec::from_iter(
            symbols
                .split_whitespace()
                .filter(|word| word.starts_with("cu")),
        );
        assert!(names.contains(&"cuLaunchKernel"));
        for name in names {
            let base = name.split('_').next().unwrap();
            let mut versions = (2000..=12090).rev().step_by(10);
            assert!(
                versions.any(|version| look_up(base, version) == exported(name)),
                "add {name} to api/symbols.rs"
            );
        }
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_private_table_is_refused() {
    on_simulator(|_| {
        cu!(cuInit(0));
        let mut table = std::ptr::dangling();
        let outcome = try_cu!(cuGetExportTable(&mut table, &CUuuid { bytes: [1; 16] }));
        assert_eq!((outcome, table.is_null()), (CUDA_ERROR_INVALID_VALUE, true));
    });
}
