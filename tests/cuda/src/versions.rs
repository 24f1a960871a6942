//! The driver and NVRTC need not be of one release.

use dag_runtime::cuda::{self, ErrorKind, Kernel, Launch, Options};
use dag_runtime::dag;

use crate::ops::{below, kernel, sum};
use crate::variables::apply;
use crate::{MODES, with_simulator};

// SAFETY: no kernel here touches memory.
cuda::op! {
    unsafe fn launch(cuda, kernel: Kernel) {
        cuda.launch(kernel.get()?, Launch::new([1; 3], [1; 3]), ())
    }
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_plain_and_rewritten_kernels_load_on_every_driver() {
    dag! {
        #[dag(run_on(cuda))]
        graph G {
            input x: [i32; 2];
            node total: i32 = sum(&x);
            node same: i32 = apply(total, 0);
            node is_small: bool = below(same, 8);
            output same, is_small;
        }
    }
    for version in (12000..=12090).step_by(10) {
        for mode in MODES {
            with_simulator(|context, sim| {
                sim.set_driver_version(version);
                let mut graph = G::cuda_with(context, Options::new().mode(mode)).unwrap();
                let outputs = graph.run(&[3, 4]).unwrap();
                assert_eq!((outputs.same, outputs.is_small), (7, true));
                assert_eq!(sim.take_refusals().is_empty(), version == 12090);
            });
        }
    }
}

#[test]
#[ignore = "needs the simulated CUDA driver; run cargo xtask test"]
fn sim_only_an_instruction_that_the_driver_lacks_is_an_error() {
    dag! {
        #[dag(run_on(cuda))]
        graph G { input kernel: Kernel; node any = launch(kernel); }
    }
    const OLD: &str = ".version 9.0 .target sm_75 .address_size 64 .entry k() { ret; }";
    const NEW: &str = ".version 9.0 .target sm_75 .address_size 64 .entry k() { novel; ret; }";
    with_simulator(|context, sim| {
        sim.set_driver_version(12000);
        let mut graph = G::cuda(context).unwrap();
        graph.run(&Kernel::ptx("k", OLD)).unwrap();
        let error = graph.run(&Kernel::ptx("k", NEW)).unwrap_err();
        assert_eq!(
            (error.kind(), error.node()),
            (ErrorKind::OldDriver, Some("any"))
        );
        assert!(error.to_string().contains("novel"), "{error}");
    });
}

#[test]
#[ignore = "needs NVRTC; run cargo xtask test"]
fn a_device_older_than_nvrtc_knows_is_an_error() {
    let error = kernel("sum").compile(20).unwrap_err();
    assert!(error.to_string().contains("use an older NVRTC"), "{error}");
}

/// Runs itself again with NVRTC under the name of release 13, and an empty file, which stops
/// glibc's search, under each name that cudarc tries.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
#[ignore = "needs NVRTC; run cargo xtask test"]
fn nvrtc_13_is_found_under_its_own_name() {
    use std::{env, fs, process};

    kernel("sum").compile(75).unwrap();
    if env::var_os("DAG_RENAMED_NVRTC").is_some() {
        return;
    }
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    let line = maps
        .lines()
        .find(|line| line.contains("/libnvrtc.so"))
        .unwrap();
    let library = &line[line.find('/').unwrap()..];
    let folder = env::temp_dir().join(format!("dag-{}-nvrtc", process::id()));
    fs::create_dir(&folder).unwrap();
    std::os::unix::fs::symlink(library, folder.join("libnvrtc.so.13")).unwrap();
    for name in cuda::cudarc::get_lib_name_candidates("nvrtc") {
        if name != "libnvrtc.so.13" {
            fs::write(folder.join(name), "").unwrap();
        }
    }
    let path = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
    let path = std::iter::once(folder.clone()).chain(env::split_paths(&path));
    let output = process::Command::new(env::current_exe().unwrap())
        .args([
            "--ignored",
            "--exact",
            "versions::nvrtc_13_is_found_under_its_own_name",
        ])
        .env("LD_LIBRARY_PATH", env::join_paths(path).unwrap())
        .env("DAG_RENAMED_NVRTC", "1")
        .output()
        .unwrap();
    fs::remove_dir_all(folder).unwrap();
    assert!(
        String::from_utf8_lossy(&output.stdout).contains("1 passed"),
        "{output:?}"
    );
}
