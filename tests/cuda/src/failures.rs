//! Whatever goes wrong is an error that names its node, and never a panic or a leak.

use std::panic::{AssertUnwindSafe, catch_unwind};

use dag_runtime::cuda::{self, ErrorKind, Kernel, Launch, Options};
use dag_runtime::dag;
use dag_runtime::ops::{callback, on_host};
use dag_sim_control::Gpu;

use crate::ops::*;
use crate::steady::Diamond;
use crate::{MODES, each_setting, with_device};

const OUT_OF_MEMORY: u32 = 2;
const LAUNCH_OUT_OF_RESOURCES: u32 = 701;

// SAFETY: no kernel here gets as far as running.
cuda::op! {
    unsafe fn launch(cuda, kernel: Kernel, block: u32) {
        cuda.launch(kernel.get()?, Launch::new([1; 3], [block.get()?, 1, 1]), (7_u32,))
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_bad_kernel_is_an_error_at_its_node() {
    dag! {
        #[dag(run_on(cuda))]
        graph Fixed { node typo = launch(Kernel::source("k", "extern \"C\" __global__ void k(int n) { m++; }"), 1); }
        #[dag(run_on(cuda))]
        graph Any { input kernel: Kernel; input block: u32; node any = launch(kernel, block); }
    }
    const PTX: &str =
        ".version 7.0\n.target sm_50\n.address_size 64\n.visible .entry k(.param .u32 n) { ret; }";
    each_setting(|context, options| {
        let error = Fixed::cuda_with(context, options).unwrap_err();
        assert_eq!(
            (error.kind(), error.node()),
            (ErrorKind::Compile, Some("typo"))
        );
        assert!(
            error.to_string().contains("identifier \"m\" is undefined"),
            "{error}"
        );

        let mut graph = Any::cuda_with(context, options).unwrap();
        for (kernel, block, kind, text) in [
            (
                Kernel::source("k", "__global__ void k(int) {}"),
                1,
                ErrorKind::Compile,
                "extern \"C\"",
            ),
            (Kernel::source("k", "\0"), 1, ErrorKind::Compile, "NUL"),
            (
                Kernel::ptx(
                    "k",
                    ".version 7.0\n.target sm_50\n.entry k(.param .u32 n) { nonsense; }",
                ),
                1,
                ErrorKind::Compile,
                "refused the PTX",
            ),
            (
                crate::ops::kernel("sum"),
                1,
                ErrorKind::InvalidArgument,
                "[8, 8, 8] bytes, but its op passes [4]",
            ),
            (
                Kernel::ptx("k", PTX),
                5000,
                ErrorKind::Driver,
                "launch a kernel",
            ),
        ] {
            let error = graph.run(&kernel, &block).unwrap_err();
            assert_eq!((error.kind(), error.node()), (kind, Some("any")), "{error}");
            assert!(error.to_string().contains(text), "{error}");
        }
        graph.run(&Kernel::ptx("k", PTX), &1).unwrap();
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_an_old_driver_and_a_full_device_are_errors() {
    let gpu = Gpu::lock();
    let sim = gpu.require_sim();
    sim.set_driver_version(11080);
    assert_eq!(cuda::context(0).unwrap_err().kind(), ErrorKind::OldDriver);
    sim.set_driver_version(12020);
    let context = cuda::context(0).unwrap();
    sim.set_memory_limit(100);
    assert_eq!(
        Diamond::cuda(&context).unwrap_err().kind(),
        ErrorKind::OutOfMemory
    );
}

/// Runs itself again with one library hidden. An empty file of the same name stops glibc's search,
/// so that also hides a copy that is installed on the machine.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_missing_library_is_an_error() {
    if let Ok(expected) = std::env::var("DAG_EXPECTED_ERROR") {
        let error = cuda::context(0)
            .and_then(|context| Diamond::cuda(&context))
            .unwrap_err();
        return assert_eq!(format!("{:?}", error.kind()), expected);
    }
    let path = std::env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
    for (hidden, expected) in [("cuda", "NoDriver"), ("nvrtc", "NoNvrtc")] {
        let folder = std::env::temp_dir().join(format!("dag-{}-{expected}", std::process::id()));
        std::fs::create_dir(&folder).unwrap();
        let newer = ["13", "11.2"].map(|version| format!("lib{hidden}.so.{version}"));
        for name in cuda::cudarc::get_lib_name_candidates(hidden)
            .into_iter()
            .chain(newer)
        {
            std::fs::write(folder.join(name), "").unwrap();
        }
        let path = std::iter::once(folder.clone()).chain(std::env::split_paths(&path));
        let status = std::process::Command::new(std::env::current_exe().unwrap())
            .args([
                "--ignored",
                "--exact",
                "failures::a_missing_library_is_an_error",
            ])
            .env("LD_LIBRARY_PATH", std::env::join_paths(path).unwrap())
            .env("DAG_EXPECTED_ERROR", expected)
            .output()
            .unwrap();
        std::fs::remove_dir_all(folder).unwrap();
        assert!(
            String::from_utf8_lossy(&status.stdout).contains("1 passed"),
            "{status:?}"
        );
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_panic_on_the_host_leaves_the_graph_usable() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            input x: [i32; 4];
            input by: i32;
            node first: [i32; 4] = scale(&x, 2, &mut out);
            node second: [i32; 4] = scale(&first, 12 / by, &mut out);
            node check = callback({ let by = by; move || assert!(by > 0) });
            output second;
        }
    }
    each_setting(|context, options| {
        let mut graph = G::cuda_with(context, options).unwrap();
        assert!(catch_unwind(AssertUnwindSafe(|| drop(graph.run(&[1; 4], &0)))).is_err());
        let error = graph.run(&[1; 4], &-1).unwrap_err();
        assert_eq!(
            (error.kind(), error.node()),
            (ErrorKind::Callback, Some("check"))
        );
        assert_eq!(graph.run(&[1; 4], &4).unwrap().second, &[6; 4]);
    });
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_any_driver_call_may_fail() {
    dag! {
        #[dag(run_on(cpu, cuda), error = Negative)]
        graph Life {
            input x: [i32; 4];
            input gain: i32;
            state total: [i32; 4] = [0; 4];
            node left: [i32; 4] = scale(&[1, 2, 3, 4], gain, &mut out);
            node right: [i32; 4] = on_host(|x: &[i32], out: &mut [i32]| out.copy_from_slice(x), &x, &mut out);
            node both: [i32; 4] = add(&left, &right, &mut out);
            node keep = add_to(&both, &mut total);
            node all: i32 = checked_sum(&total)?;
            output all;
        }
    }
    let gpu = Gpu::lock();
    let sim = gpu.require_sim();
    for (mode, transient) in MODES
        .into_iter()
        .flat_map(|mode| [(mode, false), (mode, true)])
    {
        let mut named = 0;
        let calls = (1..).find(|&n| {
            let context = cuda::context(0).unwrap();
            let stream = context.new_stream().unwrap();
            sim.fail_call(n, [OUT_OF_MEMORY, LAUNCH_OUT_OF_RESOURCES][n % 2]);
            let life = || -> Result<i32, cuda::Error<Negative>> {
                let options = Options::new().mode(mode).transient_arena(transient);
                let mut graph = Life::cuda_with(&context, options).map_err(cuda::Error::widen)?;
                graph.run(&[1; 4], &1)?;
                graph.reset().map_err(cuda::Error::widen)?;
                graph.launch(&stream, &[1; 4], &2)?;
                Ok(graph.run(&[2; 4], &3)?.all)
            };
            let outcome = life();
            let failed = sim.disarm();
            match outcome {
                Ok(all) => assert_eq!(all, 62, "call {n}"),
                Err(error) => {
                    assert!(failed, "{error}");
                    named += usize::from(error.node().is_some());
                }
            }
            drop((stream, context));
            let reports = sim.finish();
            assert!(
                reports.is_empty(),
                "{mode:?}, {transient}, call {n}: {reports:?}"
            );
            !failed
        });
        assert!(
            calls > Some(60) && named > 5,
            "{calls:?} calls, {named} errors at a node"
        );
    }
}

#[test]
#[ignore = "needs NVRTC and a driver; run cargo xtask test"]
fn a_slice_of_the_wrong_length_is_refused() {
    with_device(|context, _| {
        let mut graph = Diamond::cuda(context).unwrap();
        let short = context.default_stream().alloc_zeros::<i32>(63).unwrap();
        let error = graph.run(&short, &1, &mut [0; 64]).unwrap_err();
        assert_eq!(error.to_string(), "`x` must have 64 elements, but has 63");
        let error = graph.run(&[0; 64], &1, &mut vec![0; 65]).unwrap_err();
        assert_eq!(error.to_string(), "`y` must have 64 elements, but has 65");
    });
}
