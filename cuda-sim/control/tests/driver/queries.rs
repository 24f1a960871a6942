//! Queries of work that includes a host function.

use std::ffi::c_void;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::{Duration, Instant};

use cudarc::driver::CudaStream;
use cudarc::driver::sys::CUresult::*;
use dag_sim_control::Kind;

use crate::support::*;

const STARTED: u32 = 1;
const RELEASED: u32 = 2;
const RETURNED: u32 = 3;

/// Spins until `condition` holds, or gives up. Says whether it held.
fn eventually(mut condition: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(20) {
        if condition() {
            return true;
        }
        std::thread::yield_now();
    }
    false
}

/// Issues a host function that blocks until `state` is `RELEASED`.
fn block(stream: &CudaStream, state: &'static AtomicU32) {
    unsafe extern "C" fn wait(state: *mut c_void) {
        // SAFETY: it is the static below.
        let state = unsafe { &*state.cast::<AtomicU32>() };
        state.store(STARTED, SeqCst);
        eventually(|| state.load(SeqCst) == RELEASED);
        state.store(RETURNED, SeqCst);
    }
    cu!(cuLaunchHostFunc(
        stream.cu_stream(),
        Some(wait),
        state.as_ptr().cast()
    ));
}

#[test]
#[ignore = "needs NVRTC and a CUDA driver; run cargo xtask test"]
fn a_query_does_not_wait_for_a_host_function() {
    static STATE: AtomicU32 = AtomicU32::new(0);
    on_device(|device| {
        block(&device.stream, &STATE);
        let event = device.stream.record_event(None).unwrap();
        assert!(eventually(|| {
            assert_eq!(event.try_is_complete(), Ok(false));
            STATE.load(SeqCst) == STARTED
        }));
        assert_eq!(
            try_cu!(cuStreamQuery(device.stream.cu_stream())),
            CUDA_ERROR_NOT_READY
        );
        assert_eq!(STATE.swap(RELEASED, SeqCst), STARTED);
        assert!(eventually(|| event.is_complete()));
        assert_eq!(STATE.load(SeqCst), RETURNED);
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_running_host_function_holds_back_only_its_own_stream() {
    static STATE: AtomicU32 = AtomicU32::new(0);
    on_simulator(|sim| {
        let device = Device::new();
        let other = device.context.new_stream().unwrap();
        let [mut behind, mut beside] = [(); 2].map(|()| device.stream.clone_htod(&[7]).unwrap());
        device.stream.synchronize().unwrap();
        block(&device.stream, &STATE);
        device.stream.memset_zeros(&mut behind).unwrap();
        let event = device.stream.record_event(None).unwrap();
        assert!(eventually(
            || !event.is_complete() && STATE.load(SeqCst) == STARTED
        ));

        other.memset_zeros(&mut beside).unwrap();
        assert_eq!(other.clone_dtoh(&beside).unwrap(), [0]);
        assert!(!event.is_complete());
        assert_eq!((sim.pending(), STATE.swap(RELEASED, SeqCst)), (2, STARTED));
        assert_eq!(device.read(&behind), [0]);
        assert_eq!(STATE.load(SeqCst), RETURNED);
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_host_function_that_a_query_starts_makes_no_cuda_call() {
    unsafe extern "C" fn call_back(should_call: *mut c_void) {
        assert!(should_call.is_null() || try_cu!(cuInit(0)) == CUDA_ERROR_NOT_PERMITTED);
    }
    detects(Kind::Misuse, |device, is_wrong| {
        let stream = device.stream.cu_stream();
        cu!(cuLaunchHostFunc(
            stream,
            Some(call_back),
            usize::from(is_wrong) as _
        ));
        assert!(eventually(|| try_cu!(cuStreamQuery(stream)) == CUDA_SUCCESS));
    });
}
