//! Deferred work, its order, and the lifetimes of memory and handles.

use std::collections::BTreeSet;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use cudarc::driver::CudaContext;
use cudarc::driver::sys::CUresult::*;
use dag_sim_control::{Gpu, Kind};

use crate::support::*;

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn cudarc_orders_its_slices_across_streams() {
    for has_pools in [true, false] {
        let gpu = Gpu::lock();
        gpu.sim().inspect(|sim| sim.set_memory_pools(has_pools));
        let context = CudaContext::new(0).unwrap();
        let first = context.new_stream().unwrap();
        let second = context.new_stream().unwrap();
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
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_work_waits_for_the_host_and_pageable_sources_are_read_at_once() {
    on_simulator(|sim| {
        let device = Device::new();
        let counter = AtomicU32::new(0);
        let mut slice = device.zeros(2);
        let mut host = [5, 6];
        device.stream.memcpy_htod(&host, &mut slice).unwrap();
        host.fill(0);
        cu!(cuLaunchHostFunc(
            device.stream.cu_stream(),
            Some(count_up),
            counter.as_ptr().cast()
        ));
        let event = device.stream.record_event(None).unwrap();
        assert_eq!((sim.pending(), counter.load(SeqCst)), (2, 0));
        assert!(!event.is_complete());
        assert_eq!((sim.pending(), counter.load(SeqCst)), (1, 0));
        event.synchronize().unwrap();
        assert_eq!((sim.pending(), counter.load(SeqCst)), (0, 1));
        assert_eq!(device.read(&slice), [5, 6]);
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_the_seed_picks_the_order_of_streams_blocks_and_warps() {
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
                let kernel = device.load(&ptx);
                let log = device.zeros(3);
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
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_missing_wait_is_a_race_in_either_order() {
    detects(Kind::Race, |device, is_wrong| {
        let kernel = device.compile(STEP);
        let other = device.context.new_stream().unwrap();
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
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_races_are_exact_to_the_byte() {
    detects(Kind::Race, |device, is_wrong| {
        let slice = device.zeros(4);
        let other = device.context.new_stream().unwrap();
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
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_only_blocking_streams_follow_the_default_stream() {
    detects(Kind::Race, |device, is_wrong| {
        let slice = device.zeros(1);
        let stream = make!(cuStreamCreate(is_wrong.into()));
        cu!(cuMemsetD32Async(address(&slice), 1, 1, null_mut()));
        cu!(cuMemsetD16Async(address(&slice), 2, 1, stream));
        cu!(cuMemsetD8Async(address(&slice) + 1, 3, 1, null_mut()));
        cu!(cuStreamDestroy_v2(stream));
        device.context.synchronize().unwrap();
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_copies_carry_the_unwritten_state() {
    detects(Kind::Unwritten, |device, is_wrong| {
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
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_copies_and_memsets_stay_in_bounds() {
    detects(Kind::Overrun, |device, is_wrong| {
        let slice = device.zeros(2);
        let mut host = [0u8; 9];
        let copied = try_cu!(cuMemcpyDtoH_v2(
            host.as_mut_ptr().cast(),
            address(&slice),
            8 + usize::from(is_wrong)
        ));
        assert_eq!(copied == CUDA_ERROR_INVALID_VALUE, is_wrong);
    });
    detects(Kind::Misaligned, |device, is_wrong| {
        let slice = device.zeros(2);
        try_cu!(cuMemsetD32Async(
            address(&slice) + u64::from(is_wrong),
            0,
            1,
            device.stream.cu_stream()
        ));
    });
}
