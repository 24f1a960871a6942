//! Stream capture, and the errors that invalidate it.

use std::ptr::null_mut;

use cudarc::driver::CudaStream;
use cudarc::driver::sys::CUgraphInstantiate_flags;
use cudarc::driver::sys::CUresult::{self, *};
use cudarc::driver::sys::CUstreamCaptureMode::{self, *};
use cudarc::driver::sys::CUstreamCaptureStatus::*;

use crate::nodes::Graph;
use crate::support::*;

fn end(stream: &CudaStream) -> Result<Graph, CUresult> {
    let mut graph = null_mut();
    match try_cu!(cuStreamEndCapture(stream.cu_stream(), &mut graph)) {
        CUDA_SUCCESS => Ok(Graph(graph)),
        error => Err(error),
    }
}

/// Makes one call during a capture. Gives its code, and whether the capture survived.
fn during_capture(
    device: &Device,
    mode: CUstreamCaptureMode,
    call: impl FnOnce() -> CUresult,
) -> (CUresult, bool) {
    device.stream.begin_capture(mode).unwrap();
    let outcome = call();
    let is_active = device.stream.capture_status() == Ok(CU_STREAM_CAPTURE_STATUS_ACTIVE);
    assert_eq!(
        end(&device.stream).err(),
        (!is_active).then_some(CUDA_ERROR_STREAM_CAPTURE_INVALIDATED)
    );
    (outcome, is_active)
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn a_fork_and_join_becomes_a_diamond() {
    on_device(|device| {
        let kernel = device.compile(STEP);
        let stream = &device.stream;
        let slice = device.zeros(2);
        let other = device.context.new_stream().unwrap();
        let step = |stream, offset: u64, threads| {
            launch(
                stream,
                &kernel,
                shape(1, threads),
                &[address(&slice) + offset; 2],
            )
            .unwrap()
        };
        stream.begin_capture(CU_STREAM_CAPTURE_MODE_GLOBAL).unwrap();
        step(stream, 0, 2);
        other.join(stream).unwrap();
        assert_eq!(other.capture_status(), Ok(CU_STREAM_CAPTURE_STATUS_ACTIVE));
        step(stream, 0, 1);
        step(&other, 4, 1);
        stream.join(&other).unwrap();
        let mut status = CU_STREAM_CAPTURE_STATUS_NONE;
        let mut count = 0;
        cu!(cuStreamGetCaptureInfo_v2(
            stream.cu_stream(),
            &mut status,
            null_mut(),
            null_mut(),
            &mut std::ptr::null(),
            &mut count
        ));
        assert_eq!((status, count), (CU_STREAM_CAPTURE_STATUS_ACTIVE, 2));
        step(stream, 0, 2);
        let graph = stream
            .end_capture(CUgraphInstantiate_flags(0))
            .unwrap()
            .unwrap();
        assert_eq!(other.capture_status(), Ok(CU_STREAM_CAPTURE_STATUS_NONE));
        assert_eq!(
            Graph(make!(cuGraphClone(graph.cu_graph()))).edges(),
            [(0, 1), (0, 2), (1, 3), (2, 3)]
        );
        assert_eq!(device.read(&slice), [0, 0]);
        graph.launch().unwrap();
        graph.launch().unwrap();
        assert_eq!(device.read(&slice), [63, 63]);
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn forked_work_must_be_joined() {
    on_device(|device| {
        let slice = device.zeros(1);
        let other = device.context.new_stream().unwrap();
        device
            .stream
            .begin_capture(CU_STREAM_CAPTURE_MODE_GLOBAL)
            .unwrap();
        other.join(&device.stream).unwrap();
        cu!(cuMemsetD8Async(address(&slice), 1, 4, other.cu_stream()));
        assert_eq!(
            end(&device.stream).err(),
            Some(CUDA_ERROR_STREAM_CAPTURE_UNJOINED)
        );
        assert_eq!(end(&device.stream).err(), Some(CUDA_ERROR_ILLEGAL_STATE));
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn illegal_calls_invalidate_a_capture() {
    on_device(|device| {
        let stream = &device.stream;
        let other = device.context.new_stream().unwrap();
        let earlier = other.record_event(None).unwrap();
        let spoils = |error, call: &dyn Fn() -> CUresult| {
            assert_eq!(
                during_capture(device, CU_STREAM_CAPTURE_MODE_GLOBAL, call),
                (error, false)
            );
        };
        spoils(CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED, &|| {
            code(stream.synchronize())
        });
        spoils(CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED, &|| {
            code(device.context.synchronize())
        });
        spoils(CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED, &|| {
            try_cu!(cuMemAlloc_v2(&mut 0, 8))
        });
        spoils(CUDA_ERROR_STREAM_CAPTURE_ISOLATION, &|| {
            code(stream.wait(&earlier))
        });
        spoils(CUDA_ERROR_CAPTURED_EVENT, &|| {
            code(stream.record_event(None).unwrap().synchronize())
        });
        spoils(CUDA_ERROR_STREAM_CAPTURE_IMPLICIT, &|| {
            code(device.context.default_stream().join(stream))
        });
        spoils(CUDA_ERROR_STREAM_CAPTURE_UNMATCHED, &|| {
            other.join(stream).unwrap();
            end(&other).err().unwrap()
        });
        spoils(CUDA_ERROR_STREAM_CAPTURE_MERGE, &|| {
            other.begin_capture(CU_STREAM_CAPTURE_MODE_RELAXED).unwrap();
            let outcome = code(stream.join(&other));
            _ = end(&other);
            outcome
        });
        let allocate = || try_cu!(cuMemFree_v2(make!(cuMemAlloc_v2(8))));
        assert_eq!(
            during_capture(device, CU_STREAM_CAPTURE_MODE_RELAXED, allocate),
            (CUDA_SUCCESS, true)
        );
        let legacy = device
            .context
            .default_stream()
            .begin_capture(CU_STREAM_CAPTURE_MODE_GLOBAL);
        assert_eq!(code(legacy), CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED);
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn external_events_and_allocations_become_nodes() {
    on_device(|device| {
        let stream = device.stream.cu_stream();
        let event = device.context.new_event(None).unwrap();
        device
            .stream
            .begin_capture(CU_STREAM_CAPTURE_MODE_GLOBAL)
            .unwrap();
        cu!(cuStreamWaitEvent(stream, event.cu_event(), 1));
        drop(device.stream.alloc_zeros::<u8>(8).unwrap());
        cu!(cuEventRecordWithFlags(event.cu_event(), stream, 1));
        let inner = device.stream.record_event(None).unwrap();
        assert_eq!(end(&device.stream).unwrap().kinds(), [6, 10, 2, 11, 7]);
        assert_eq!(code(device.stream.wait(&inner)), CUDA_ERROR_INVALID_VALUE);
    });
}
