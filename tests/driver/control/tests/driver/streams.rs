//! Deferred work, its order, and the lives of memory and handles.

use std::collections::BTreeSet;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cudarc::driver::CudaContext;
use cudarc::driver::sys::CUresult::{self, *};
use dag_sim_control::{Gpu, Kind};

use crate::support::*;

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn cudarc_orders_its_slices_across_streams() {
    for has_pools in [true, false] {
        let gpu = Gpu::lock();
        gpu.sim().inspect(|sim| sim.set_memory_pools(has_pools));
        let context = CudaContext::new(0).unwrap();
        let (first, second) = (context.new_stream().unwrap(), context.new_stream().unwrap());
        let source = first.clone_htod(&[1u32, 2, 3, 4]).unwrap();
        let mut target = context.default_stream().alloc_zeros::<u32>(4).unwrap();
        second
            .memcpy_dtod(&source.slice(2..), &mut target.slice_mut(1..3))
            .unwrap();
        drop(source);
        // SAFETY: the copy fills it before it is read.
        let mut pinned = unsafe { context.alloc_pinned::<u32>(4) }.unwrap();
        first.memcpy_dtoh(&target, &mut pinned).unwrap();
        assert_eq!(pinned.as_slice().unwrap(), [0, 3, 4, 0]);
    }
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn work_waits_for_the_host_and_pageable_sources_are_read_at_once() {
    on_simulator(|sim| {
        let (device, counter) = (Device::new(), AtomicU32::new(0));
        let (mut slice, mut host) = (device.zeros(2), [5, 6]);
        device.stream.memcpy_htod(&host, &mut slice).unwrap();
        host.fill(0);
        cu!(cuLaunchHostFunc(
            device.stream.cu_stream(),
            Some(count_up),
            counter.as_ptr().cast()
        ));
        let event = device.stream.record_event(None).unwrap();
        assert_eq!((sim.pending(), counter.load(SeqCst)), (2, 0));
        let polls = (0..).take_while(|_| !event.is_complete()).count();
        assert_eq!((polls, sim.pending(), counter.load(SeqCst)), (2, 0, 1));
        assert_eq!(device.read(&slice), [5, 6]);
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn the_seed_picks_the_order_of_streams_blocks_and_warps() {
    on_simulator(|sim| {
        let source = with_prelude(
            "KERNEL(u32* log, u64 id) {
                if (TID % 32 == 0) log[1 + atomicAdd(log, 1)] = id + GID;
            }",
        );
        let ptx = ptx(&source, "compute_75");
        for (streams, shape) in [(2, shape(1, 32)), (1, shape(2, 32)), (1, shape(1, 64))] {
            let order = |seed| {
                sim.set_seed(seed);
                let device = Device::new();
                let (kernel, log) = (device.load(&ptx), device.zeros(3));
                for id in 0..streams {
                    launch(
                        &device.stream.fork().unwrap(),
                        &kernel,
                        shape,
                        &[address(&log), 32 * id],
                    )
                    .unwrap();
                }
                device.context.synchronize().unwrap();
                device.read(&log)
            };
            let orders: Vec<_> = (0..16).map(order).collect();
            assert_eq!(orders, (0..16).map(order).collect::<Vec<_>>());
            assert_eq!(
                BTreeSet::from_iter(orders),
                [vec![2, 0, 32], vec![2, 32, 0]].into()
            );
        }
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn a_missing_wait_is_a_race_in_either_order() {
    bites(Kind::Race, |device, is_wrong| {
        let (kernel, other) = (device.compile(STEP), device.context.new_stream().unwrap());
        let [a, b, c] = [(); 3].map(|()| device.zeros(32));
        launch(
            &device.stream,
            &kernel,
            shape(1, 32),
            &[address(&a), address(&b)],
        )
        .unwrap();
        if !is_wrong {
            other.join(&device.stream).unwrap();
        }
        launch(&other, &kernel, shape(1, 32), &[address(&b), address(&c)]).unwrap();
        device.context.synchronize().unwrap();
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn races_are_exact_to_the_byte() {
    bites(Kind::Race, |device, is_wrong| {
        let (slice, other) = (device.zeros(4), device.context.new_stream().unwrap());
        cu!(cuMemsetD2D8Async(
            address(&slice),
            8,
            1,
            3 + usize::from(is_wrong),
            2,
            device.stream.cu_stream()
        ));
        cu!(cuMemsetD2D8Async(
            address(&slice) + 3,
            8,
            2,
            4,
            2,
            other.cu_stream()
        ));
        other.synchronize().unwrap();
        assert!(is_wrong || device.read(&slice) == [0x0201_0101, 0x0002_0202].repeat(2));
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn only_blocking_streams_follow_the_default_stream() {
    bites(Kind::Race, |device, is_wrong| {
        let (slice, stream) = (device.zeros(1), make!(cuStreamCreate(is_wrong.into())));
        cu!(cuMemsetD32Async(address(&slice), 1, 1, null_mut()));
        cu!(cuMemsetD16Async(address(&slice), 2, 1, stream));
        cu!(cuMemsetD8Async(address(&slice) + 1, 3, 1, null_mut()));
        cu!(cuStreamDestroy_v2(stream));
        device.context.synchronize().unwrap();
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn copies_carry_the_unwritten_state() {
    bites(Kind::Unwritten, |device, is_wrong| {
        // SAFETY: any bits are a `u32`.
        let mut partial = unsafe { device.stream.alloc::<u32>(8) }.unwrap();
        device
            .stream
            .memset_zeros(&mut partial.slice_mut(..4))
            .unwrap();
        let mut copy = device.zeros(8);
        device.stream.memcpy_dtod(&partial, &mut copy).unwrap();
        assert_ne!(device.read(&copy)[4], 0);
        launch(
            &device.stream,
            &device.compile(STEP),
            shape(1, 4 + u32::from(is_wrong)),
            &[address(&copy); 2],
        )
        .unwrap();
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn copies_and_memsets_stay_in_bounds() {
    bites(Kind::Overrun, |device, is_wrong| {
        let (slice, mut host) = (device.zeros(2), [0u8; 9]);
        let copied = try_cu!(cuMemcpyDtoH_v2(
            host.as_mut_ptr().cast(),
            address(&slice),
            8 + usize::from(is_wrong)
        ));
        assert_eq!(copied == CUDA_ERROR_INVALID_VALUE, is_wrong);
    });
    bites(Kind::Misaligned, |device, is_wrong| {
        let slice = device.zeros(2);
        try_cu!(cuMemsetD32Async(
            address(&slice) + u64::from(is_wrong),
            0,
            1,
            device.stream.cu_stream()
        ));
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn memory_in_flight_cannot_be_freed() {
    bites(Kind::FreeInFlight, |device, is_wrong| {
        let (slice, pinned) = (device.zeros(1), make!(cuMemHostAlloc(4, 0)));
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
            let (slice, other) = (device.zeros(1), device.context.new_stream().unwrap());
            cu!(cuMemsetD8Async(address(&slice), 0, 4, other.cu_stream()));
        };
        let kinds: Vec<_> = (0..16).flat_map(|seed| verdict(sim, seed, life)).collect();
        assert!(
            kinds.len() == 16
                && kinds.contains(&Kind::FreeInFlight)
                && kinds.contains(&Kind::UseAfterFree)
        );
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn freed_memory_and_handles_cannot_be_used() {
    bites(Kind::UseAfterFree, |device, is_wrong| {
        let (live, stale) = (device.zeros(1), address(&device.zeros(1)));
        let input = if is_wrong { stale } else { address(&live) };
        launch(
            &device.stream,
            &device.compile(STEP),
            shape(1, 1),
            &[input, address(&live)],
        )
        .unwrap();
    });
    bites(Kind::UseAfterFree, |device, is_wrong| {
        let stale = device.context.new_stream().unwrap().cu_stream();
        try_cu!(cuStreamSynchronize(if is_wrong {
            stale
        } else {
            device.stream.cu_stream()
        }));
    });
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn everything_is_released_exactly_once() {
    fn check<T: Copy>(create: fn() -> T, release: fn(T) -> CUresult) {
        for (kind, releases) in [(Kind::Leak, 0), (Kind::DoubleRelease, 2)] {
            bites(kind, |_, is_wrong| {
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
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn a_host_function_makes_no_cuda_call() {
    unsafe extern "C" fn call_back(should_call: *mut std::ffi::c_void) {
        assert!(should_call.is_null() || try_cu!(cuCtxSynchronize()) == CUDA_ERROR_NOT_PERMITTED);
    }
    bites(Kind::Misuse, |device, is_wrong| {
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
