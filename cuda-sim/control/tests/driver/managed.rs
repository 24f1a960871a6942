//! Managed memory.

use std::ptr::null_mut;

use cudarc::driver::sys::CUresult::*;
use dag_sim_control::Kind;

use crate::support::*;

const GLOBAL: u32 = 1;
const HOST: u32 = 2;
const SINGLE: u32 = 4;

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn the_host_and_kernels_share_managed_memory() {
    on_device(|device| {
        let kernel = device.compile(STEP);
        let memory = make!(cuMemAllocManaged(8, GLOBAL));
        let words = memory as *mut [u32; 2];
        // SAFETY: the host can reach these eight bytes, and no work uses them yet.
        unsafe { words.write([3, 10]) };
        launch(&device.stream, &kernel, shape(1, 2), &[memory; 2]).unwrap();
        device.context.synchronize().unwrap();
        // SAFETY: the kernel has ended.
        assert_eq!(unsafe { words.read() }, [7, 21]);
        cu!(cuMemFree_v2(memory));
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_only_synchronous_calls_wait_for_managed_memory() {
    on_simulator(|sim| {
        let device = Device::new();
        let [a, b] = [(); 2].map(|()| make!(cuMemAllocManaged(4, GLOBAL)));
        cu!(cuMemsetD32_v2(a, 5, 1));
        assert_eq!(sim.pending(), 0);
        cu!(cuMemcpy(b, a, 4));
        assert_eq!(sim.pending(), 0);
        cu!(cuMemcpyAsync(a, b, 4, device.stream.cu_stream()));
        assert_eq!(sim.pending(), 1);
        device.stream.synchronize().unwrap();
        cu!(cuMemFree_v2(a));
        cu!(cuMemFree_v2(b));
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_managed_memory_is_checked_like_any_other() {
    for kind in [Kind::Race, Kind::Overrun, Kind::UseAfterFree, Kind::Leak] {
        detects(kind, |device, is_wrong| {
            let has = |fault| is_wrong && kind == fault;
            let other = device.context.new_stream().unwrap();
            let memory = make!(cuMemAllocManaged(4, HOST));
            cu!(cuMemsetD8Async(memory, 0, 4, device.stream.cu_stream()));
            if !has(Kind::Race) {
                other.join(&device.stream).unwrap();
            }
            let size = 4 + usize::from(has(Kind::Overrun));
            try_cu!(cuMemsetD8Async(memory, 1, size, other.cu_stream()));
            device.context.synchronize().unwrap();
            if !has(Kind::Leak) {
                cu!(cuMemFree_v2(memory));
            }
            if has(Kind::UseAfterFree) {
                try_cu!(cuMemsetD8_v2(memory, 0, 4));
            }
        });
    }
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_allocating_and_attaching_follow_the_header() {
    on_simulator(|_| {
        let device = Device::new();
        for (size, flags) in [(0, GLOBAL), (8, 0), (8, SINGLE)] {
            let outcome = try_cu!(cuMemAllocManaged(&mut 0, size, flags));
            assert_eq!(outcome, CUDA_ERROR_INVALID_VALUE);
        }
        let memory = make!(cuMemAllocManaged(8, GLOBAL));
        let unmanaged = device.zeros(2);
        let stream = device.stream.cu_stream();
        for (stream, address, length, flags, expected) in [
            (stream, memory, 0, SINGLE, CUDA_SUCCESS),
            (stream, memory, 8, HOST, CUDA_SUCCESS),
            (null_mut(), memory, 8, GLOBAL, CUDA_SUCCESS),
            (null_mut(), memory, 8, SINGLE, CUDA_ERROR_INVALID_VALUE),
            (stream, memory, 4, GLOBAL, CUDA_ERROR_INVALID_VALUE),
            (stream, memory, 8, GLOBAL | HOST, CUDA_ERROR_INVALID_VALUE),
            (
                stream,
                address(&unmanaged),
                8,
                GLOBAL,
                CUDA_ERROR_INVALID_VALUE,
            ),
        ] {
            let outcome = try_cu!(cuStreamAttachMemAsync(stream, address, length, flags));
            assert_eq!(outcome, expected, "{length} bytes with flags {flags}");
        }
        cu!(cuMemFree_v2(memory));
    });
}
