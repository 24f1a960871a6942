//! The less common ways to copy, launch and make a context.

use std::ptr::null_mut;

use cudarc::driver::CudaContext;
use cudarc::driver::sys::CUresult::*;
use cudarc::driver::sys::{CUDA_MEMCPY2D, CUDA_MEMCPY3D, CUmemorytype};
use dag_sim_control::Kind;

use crate::nodes::memcpy;
use crate::support::*;

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn pitched_copies() {
    on_device(|device| {
        let host = Vec::from_iter(0..8u32);
        let stream = device.stream.cu_stream();
        let middle = device.zeros(4);
        let end = device.zeros(2);
        let rows = CUDA_MEMCPY2D {
            srcXInBytes: 4,
            srcY: 0,
            srcMemoryType: CUmemorytype::CU_MEMORYTYPE_HOST,
            srcHost: host.as_ptr().cast(),
            srcDevice: 0,
            srcArray: null_mut(),
            srcPitch: 16,
            dstXInBytes: 0,
            dstY: 0,
            dstMemoryType: CUmemorytype::CU_MEMORYTYPE_DEVICE,
            dstHost: null_mut(),
            dstDevice: address(&middle),
            dstArray: null_mut(),
            dstPitch: 8,
            WidthInBytes: 8,
            Height: 2,
        };
        cu!(cuMemcpy2DAsync_v2(&rows, stream));
        let planes = CUDA_MEMCPY3D {
            srcY: 1,
            srcPitch: 4,
            srcHeight: 2,
            dstPitch: 4,
            dstHeight: 1,
            Depth: 2,
            ..memcpy(address(&middle), address(&end))
        };
        cu!(cuMemcpy3DAsync_v2(&planes, stream));
        assert_eq!(device.read(&middle), [1, 2, 5, 6]);
        assert_eq!(device.read(&end), [2, 6]);
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn packed_arguments_and_a_module_variable() {
    on_device(|device| {
        let source = "__device__ u64 total = 5; KERNEL(u64 a, u64 b) { total += a * b; }";
        let module = device
            .context
            .load_module(ptx(&with_prelude(source), "compute_75"))
            .unwrap();
        let kernel = module.load_function("k").unwrap();
        let stream = &device.stream;
        let arguments = [3u64, 4];
        let size = 16usize;
        let mut extra = [
            1,
            arguments.as_ptr() as usize,
            2,
            &raw const size as usize,
            0,
        ];
        let function = kernel.cu_function();
        let extra = extra.as_mut_ptr().cast();
        cu!(cuLaunchKernel(
            function,
            1,
            1,
            1,
            1,
            1,
            1,
            0,
            stream.cu_stream(),
            null_mut(),
            extra
        ));
        let total = module.get_global("total", stream).unwrap();
        assert_eq!(stream.clone_dtoh(&total).unwrap(), 17u64.to_le_bytes());
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn contexts_share_no_streams() {
    on_device(|device| {
        let kernel = device.compile("KERNEL() {}");
        let event = device.context.new_event(None).unwrap();
        let other = CudaContext::new_non_primary(0, 0)
            .unwrap()
            .new_stream()
            .unwrap();
        assert_ne!(
            code(launch(&other, &kernel, shape(1, 1), &[])),
            CUDA_SUCCESS
        );
        assert_eq!(
            try_cu!(cuEventRecord(event.cu_event(), other.cu_stream())),
            CUDA_ERROR_INVALID_HANDLE
        );
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_overlapping_copies_and_false_handles_are_misuse() {
    detects(Kind::Misuse, |device, is_wrong| {
        let slice = device.zeros(4);
        try_cu!(cuMemcpyDtoD_v2(
            address(&slice) + 8 - u64::from(is_wrong),
            address(&slice),
            8
        ));
        device.context.synchronize().unwrap();
    });
    detects(Kind::Misuse, |device, is_wrong| {
        let event = device.context.new_event(None).unwrap();
        try_cu!(cuStreamQuery(if is_wrong {
            event.cu_event().cast()
        } else {
            null_mut()
        }));
    });
}
