//! When memory and handles may be used and released, and from which thread.

use cudarc::driver::CudaContext;
use cudarc::driver::sys::CUresult::{self, *};
use dag_sim_control::Kind;

use crate::support::*;

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_memory_in_flight_cannot_be_freed() {
    detects(Kind::FreeInFlight, |device, is_wrong| {
        let slice = device.zeros(1);
        let pinned = make!(cuMemHostAlloc(4, 0));
        cu!(cuMemcpyDtoHAsync_v2(
            pinned,
            address(&slice),
            4,
            device.stream.cu_stream()
        ));
        if !is_wrong {
            device.stream.synchronize().unwrap();
        }
        cu!(cuMemFreeHost(pinned));
    });
    on_simulator(|sim| {
        // The free is unordered, so it may run after the memset or before it.
        let life = |device: &Device| {
            let slice = device.zeros(1);
            let other = device.context.new_stream().unwrap();
            cu!(cuMemsetD8Async(address(&slice), 0, 4, other.cu_stream()));
        };
        let kinds: Vec<_> = (0..16)
            .flat_map(|seed| report_kinds(sim, seed, life))
            .collect();
        assert!(
            kinds.len() == 16
                && kinds.contains(&Kind::FreeInFlight)
                && kinds.contains(&Kind::UseAfterFree)
        );
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_freed_memory_and_handles_cannot_be_used() {
    detects(Kind::UseAfterFree, |device, is_wrong| {
        let live = device.zeros(1);
        let stale = address(&device.zeros(1));
        let input = if is_wrong { stale } else { address(&live) };
        launch(
            &device.stream,
            &device.compile(STEP),
            shape(1, 1),
            &[input, address(&live)],
        )
        .unwrap();
    });
    detects(Kind::UseAfterFree, |device, is_wrong| {
        let stale = device.context.new_stream().unwrap().cu_stream();
        try_cu!(cuStreamSynchronize(if is_wrong {
            stale
        } else {
            device.stream.cu_stream()
        }));
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_everything_is_released_exactly_once() {
    fn check<T: Copy>(create: fn() -> T, release: fn(T) -> CUresult) {
        for (kind, releases) in [(Kind::Leak, 0), (Kind::DoubleRelease, 2)] {
            detects(kind, |_, is_wrong| {
                let resource = create();
                for earlier in 0..if is_wrong { releases } else { 1 } {
                    assert_eq!(release(resource) == CUDA_SUCCESS, earlier == 0);
                }
            });
        }
    }
    check(
        || make!(cuMemAlloc_v2(8)),
        |memory| try_cu!(cuMemFree_v2(memory)),
    );
    check(
        || make!(cuMemAllocHost_v2(8)),
        |memory| try_cu!(cuMemFreeHost(memory)),
    );
    check(
        || make!(cuStreamCreate(0)),
        |stream| try_cu!(cuStreamDestroy_v2(stream)),
    );
    check(
        || make!(cuEventCreate(0)),
        |event| try_cu!(cuEventDestroy_v2(event)),
    );
    check(
        || make!(cuGraphCreate(0)),
        |graph| try_cu!(cuGraphDestroy(graph)),
    );
    check(
        || {
            make!(cuModuleLoadData(
                c".version 8.0 .target sm_75 .address_size 64"
                    .as_ptr()
                    .cast()
            ))
        },
        |module| try_cu!(cuModuleUnload(module)),
    );
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_host_function_makes_no_cuda_call() {
    unsafe extern "C" fn call_back(should_call: *mut std::ffi::c_void) {
        assert!(should_call.is_null() || try_cu!(cuCtxSynchronize()) == CUDA_ERROR_NOT_PERMITTED);
    }
    detects(Kind::Misuse, |device, is_wrong| {
        cu!(cuLaunchHostFunc(
            device.stream.cu_stream(),
            Some(call_back),
            usize::from(is_wrong) as _
        ));
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn each_thread_has_its_own_current_context() {
    on_device(|device| {
        let context = device.context.clone();
        let thread = std::thread::spawn(move || {
            assert_eq!(
                try_cu!(cuMemAlloc_v2(&mut 0, 8)),
                CUDA_ERROR_INVALID_CONTEXT
            );
            cu!(cuCtxPushCurrent_v2(context.cu_ctx()));
            cu!(cuMemFree_v2(make!(cuMemAlloc_v2(8))));
            assert_eq!(context.cu_ctx(), make!(cuCtxPopCurrent_v2()));
            assert_eq!(try_cu!(cuCtxSynchronize()), CUDA_ERROR_INVALID_CONTEXT);
        });
        thread.join().unwrap();
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_module_is_unloaded_from_its_own_context() {
    on_simulator(|sim| {
        let [own, other] = [(); 2].map(|()| CudaContext::new_non_primary(0, 0).unwrap());
        for (current, reports) in [(&own, 0), (&other, 1)] {
            own.bind_to_thread().unwrap();
            let module = make!(cuModuleLoadData(
                c".version 7.0 .target sm_50 .address_size 64"
                    .as_ptr()
                    .cast()
            ));
            current.bind_to_thread().unwrap();
            cu!(cuModuleUnload(module));
            assert_eq!(sim.take_reports().len(), reports);
        }
    });
}
