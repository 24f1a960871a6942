//! The controls, and the report at exit.

use std::process::Command;

use cudarc::driver::sys::CUresult::*;
use cudarc::driver::{CudaContext, DriverError};
use dag_sim_control::{Gpu, Kind};

use crate::nodes::Graph;
use crate::support::*;

/// Set in the child process of a test: what the child is to do.
const ROLE: &str = "DAG_SIM_TEST_ROLE";

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_each_call_of_a_life_cycle_can_fail() {
    on_simulator(|sim| {
        let life = || -> Result<Vec<u32>, DriverError> {
            let context = CudaContext::new(0)?;
            let stream = context.default_stream();
            let result = stream.clone_dtoh(&stream.clone_htod(&[1, 2])?)?;
            context.check_err().map(|()| result)
        };
        assert_eq!(life(), Ok(vec![1, 2]));
        let calls = sim.take_calls();
        for n in 1..=calls.len() + 1 {
            assert_eq!(
                sim.finish()
                    .iter()
                    .filter(|report| report.kind != Kind::Leak)
                    .count(),
                0
            );
            sim.fail_call(n, CUDA_ERROR_UNKNOWN as u32);
            let outcome = code(life());
            assert_eq!(sim.disarm(), n <= calls.len());
            let refusals = sim.take_refusals();
            let failed: Vec<_> = refusals
                .iter()
                .filter_map(|line| line.split(':').next())
                .collect();
            assert_eq!(failed, Vec::from_iter(calls.get(n - 1)));
            assert!(
                outcome == CUDA_ERROR_UNKNOWN || n + 2 >= calls.len(),
                "{n} of {calls:?}"
            );
        }
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_failed_release_still_releases_and_a_fault_sticks() {
    on_simulator(|sim| {
        let _device = Device::new();
        let memory = make!(cuMemAlloc_v2(100));
        assert_eq!((sim.live_allocations(), sim.device_bytes()), (1, 100));
        sim.fail_named_call("cuMemFree_v2", 1, CUDA_ERROR_LAUNCH_FAILED as u32);
        cu!(cuCtxSynchronize());
        assert_eq!(try_cu!(cuMemFree_v2(memory)), CUDA_ERROR_LAUNCH_FAILED);
        assert_eq!((sim.live_allocations(), sim.device_bytes()), (0, 0));
        let error = try_cu!(cuCtxSynchronize()).result().unwrap_err();
        assert_eq!(error.error_name(), Ok(c"CUDA_ERROR_LAUNCH_FAILED"));
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_the_version_the_capability_and_the_memory_can_be_set() {
    on_simulator(|sim| {
        let device = Device::new();
        sim.set_memory_limit(1000);
        let most = device.zeros(200);
        assert_eq!(
            code(device.stream.alloc_zeros::<u8>(201)),
            CUDA_ERROR_OUT_OF_MEMORY
        );
        drop(most);
        device.zeros(250);

        let load = |arch| code(device.context.load_module(ptx(&with_prelude(STEP), arch)));
        sim.set_compute_capability(7, 5);
        assert_eq!(
            (load("compute_75"), load("compute_80")),
            (CUDA_SUCCESS, CUDA_ERROR_INVALID_PTX)
        );
        let kernel = device.compile(STEP);
        sim.set_driver_version(12030);
        assert_eq!(12030, make!(cuDriverGetVersion()));
        assert_eq!(load("compute_75"), CUDA_ERROR_UNSUPPORTED_PTX_VERSION);
        assert_eq!(
            try_cu!(cuFuncGetParamInfo(kernel.cu_function(), 0, &mut 0, &mut 0)),
            CUDA_ERROR_NOT_SUPPORTED
        );
        assert_eq!(sim.take_reports()[0].kind, Kind::Misuse);
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_an_ignored_wait_or_dependency_shows_if_it_was_needed() {
    on_simulator(|sim| {
        for n in 1..=3 {
            let expected = Vec::from_iter((n == 2).then_some(Kind::Race));
            sim.ignore_wait(n);
            let streams = report_kinds(sim, n as u64, |device| {
                let mut slice = device.zeros(1);
                let other = device.stream.fork().unwrap();
                device.stream.memset_zeros(&mut slice).unwrap();
                other.join(&device.stream).unwrap();
                other.memset_zeros(&mut slice).unwrap();
                other.synchronize().unwrap();
            });
            sim.ignore_dependency(n);
            let graphs = report_kinds(sim, n as u64, |device| {
                let kernel = device.compile(STEP);
                let slice = device.zeros(2);
                let graph = Graph::new();
                let [a, b] =
                    [0, 4].map(|offset| graph.kernel(&[], &kernel, [address(&slice) + offset; 2]));
                graph.kernel(&[a, b], &kernel, [address(&slice) + 4; 2]);
                let exec = graph.instantiate();
                sim.take_calls();
                exec.run(&device.stream);
                assert_eq!(*sim.take_calls(), ["cuGraphLaunch"]);
            });
            assert_eq!((&streams, &graphs), (&expected, &expected));
        }
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_the_guard_fails_a_test_that_leaks() {
    Gpu::lock().require_sim();
    let leaky = std::panic::catch_unwind(|| on_device(|device| std::mem::forget(device.zeros(1))));
    let message = leaky.unwrap_err().downcast::<String>().unwrap();
    assert!(message.contains("Leak: Pool allocation"));
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_a_program_that_leaks_fails_at_exit() {
    if let Ok(role) = std::env::var(ROLE) {
        let _device = Device::new();
        let memory = make!(cuMemAlloc_v2(24));
        if role == "tidy" {
            cu!(cuMemFree_v2(memory));
        }
        return;
    }
    on_simulator(|_| {
        let run = |role| {
            let mut child = Command::new(std::env::current_exe().unwrap());
            child.args(["--ignored", "sim_a_program_that_leaks_fails_at_exit"]);
            child
                .env(ROLE, role)
                .env("DAG_SIM_SEED", "41")
                .output()
                .unwrap()
        };
        assert!(run("tidy").status.success());
        let leaky = run("leaky");
        let said = String::from_utf8_lossy(&leaky.stderr);
        assert_eq!(leaky.status.code(), Some(70));
        assert!(
            said.contains("DAG_SIM_SEED=41") && said.contains("of 24 bytes"),
            "{said}"
        );
    });
}
