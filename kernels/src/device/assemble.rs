//! ptxas assembles every kernel, for every element type that it supports.

extern crate std;

use std::path::Path;
use std::process::Command;
use std::string::String;
use std::{env, format, fs, process};

use dag_runtime::cuda::Kernel;

use crate::number::Element;

const TYPES: [&[&str]; 10] = [
    u32::CUDA,
    u8::CUDA,
    u16::CUDA,
    u64::CUDA,
    i8::CUDA,
    i16::CUDA,
    i32::CUDA,
    i64::CUDA,
    f32::CUDA,
    f64::CUDA,
];

fn assemble(name: &str, kernel: Kernel, capability: u32) {
    let ptxas = env::var_os("DAG_PTXAS").expect("DAG_PTXAS is not set; run cargo xtask test");
    let ptx = kernel.compile(capability).unwrap();
    assert!(ptx.contains(".entry"), "{name} has no kernel");
    // The simulated driver would not show these: ptxas may fuse what names no rounding mode.
    for inexact in ["mul.f", "add.f", "sub.f", ".approx", ".full", ".ftz"] {
        assert!(!ptx.contains(inexact), "{name} has `{inexact}`");
    }
    let input = env::temp_dir().join(format!("dag-kernels-{}.ptx", process::id()));
    let output = input.with_extension("cubin");
    fs::write(&input, ptx).unwrap();
    let outcome = Command::new(ptxas)
        .args([&format!("-arch=sm_{capability}"), "--warning-as-error"])
        .args(["--warn-on-local-memory-usage", "-o"])
        .args([&output, &input])
        .output()
        .unwrap();
    let _ = (fs::remove_file(input), fs::remove_file(output));
    let log = String::from_utf8_lossy(&outcome.stderr);
    assert!(outcome.status.success(), "{name}, sm_{capability}: {log}");
}

#[test]
#[ignore = "needs NVRTC and ptxas; run cargo xtask test"]
fn ptxas_takes_every_kernel() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = ["array", "codec", "device"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(root.join(folder)).unwrap())
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "cu"));
    let mut count = 0;
    for path in files {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let text = fs::read_to_string(&path).unwrap();
        let types = match name {
            _ if !text.contains("T* ") => &TYPES[..1],
            "scan" | "predict" | "runs" => &TYPES[..4],
            _ => &TYPES,
        };
        let code = format!("{}{text}", include_str!("common.cuh")).leak();
        for options in types {
            for capability in [75, 90] {
                assemble(name, Kernel::source("", code).options(options), capability);
            }
        }
        count += 1;
    }
    assert!(count > 10, "only {count} sources were found");
}
